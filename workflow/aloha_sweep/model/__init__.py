"""How quantities are declared: variables, families, metrics, natures and fingerprints."""
