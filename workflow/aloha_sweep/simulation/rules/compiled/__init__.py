"""The kernels behind the built-in rules."""
