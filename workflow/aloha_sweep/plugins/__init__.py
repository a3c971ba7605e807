"""Users' own formulas, channels and decoding rules, which the manual calls plug-ins.

The public functions call a user's function directly. A sweep first *freezes* it into a `Program`: a
record of its source, of the user's modules and of the files that it reads. A hash of that record is
the function's *identity*, which decides whether stored cells are reused. Each process of the run
then has a new Python load the program, with the user's environment, import path and working folder.
"""
