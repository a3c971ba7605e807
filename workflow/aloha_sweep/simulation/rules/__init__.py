"""Which packets of a slot are decoded."""
