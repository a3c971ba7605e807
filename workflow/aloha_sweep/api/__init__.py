"""The public functions: they check their arguments, broadcast them, and call the model."""
