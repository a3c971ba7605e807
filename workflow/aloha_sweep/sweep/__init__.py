"""From a sweep file to cubes.

file/    reading and checking a sweep
store/   computed cells, wherever they are, and assembling them into cubes
plan/    what is missing, and how it is cut into tiles
"""
