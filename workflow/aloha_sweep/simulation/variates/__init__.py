"""Random numbers that depend on the seed, the cell and the slot alone."""
