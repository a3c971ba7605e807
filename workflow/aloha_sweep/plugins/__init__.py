"""Users' own formulas, channels and decoding rules, which the manual calls plug-ins.

The public functions call a user's function directly. A sweep first *freezes* it into a `Program`: a
record of its source, of the user's modules and of the files that it reads. A hash of that record is
the function's *identity*, which decides whether stored cells are reused. Each process of the run
then has a new Python load the program, with the user's environment, import path and working folder.

- Defining and calling: `decorators`, `registry`, `channels`, `functions`, `formula`, `randomness`.
- Freezing: `freezing` leads it. `dependencies` lists what a program uses, from `trials`,
  `file_tracker` and `source_analysis`. `pickling` and `function_hash` serve notebooks and scripts.
- Running: `interpreters` starts the Pythons, and `subprocess_main` is what they run.
"""
