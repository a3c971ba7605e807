"""The drawings. Each takes the plot, the results, and its entry in the catalogue."""
