"""What every other package needs: limits, errors, units, compilation and fingerprints."""
