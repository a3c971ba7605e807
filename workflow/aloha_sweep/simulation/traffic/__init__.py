"""Who sends in each slot."""
