"""The cube format, and reading and writing it.

snapshot   a file's bytes, opened with netCDF4 without its hazards
header     whether a file is a cube, and what it says of itself; quick to load
dataset    the same as an xarray dataset, for users
view       a dataset in our own order, whatever xarray has done to it
cube       that view of a file, with its header
folder     a sweep's cube and simulation as one thing
"""

FORMAT_VERSION = 2
