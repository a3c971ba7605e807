"""One file for each quantity that can be asked for. `registry` finds them by listing the folder.

A file has its variables, what they need, their computation and its cost, and its public functions.
Every run imports all these files, so they load numerical code only when called.
"""
