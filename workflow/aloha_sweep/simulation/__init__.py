"""Slot-by-slot Monte Carlo, from the receivers' decoding rules alone. It checks the analysis."""
