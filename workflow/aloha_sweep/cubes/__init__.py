"""The cube format, and reading and writing it.

snapshot   opens a file's bytes with netCDF4, avoiding that library's hazards
header     checks that a file is a cube, and reads its attributes; quick to load
dataset    opens a cube as an xarray dataset, for users
view       puts a dataset's axes in our own order, whatever xarray has done to it
cube       joins a file's header and its view
folder     finds a variable in either of a sweep's two files
grid       says which axes and families a file has
writer     creates a new cube
"""

FORMAT_VERSION = 2
