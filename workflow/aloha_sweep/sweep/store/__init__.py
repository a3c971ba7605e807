"""Computed cells, wherever they are kept: in tiles, or in cubes."""
