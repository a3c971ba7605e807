"""What every other package needs: limits, errors, compilation and fingerprints."""
