"""From a sweep file to cubes.

file/      reading and checking a sweep file
cells/     what is computed for one cell of each family
store/     computed cells, wherever they are: tiles and cubes
plan/      what is missing, what it costs, and how it is cut into tiles
running/   the lock, dask, and assembling the cubes
"""
