"""Users' own formulas, channels and decoding rules.

The public functions call a user's function as it stands. A sweep first freezes it into a `Program`:
its source, the user's modules and the files that it reads. That gives its identity. Each process of
the run then has a new Python run the program, so that the user's imports, settings and working
folder meet nobody else's.
"""
