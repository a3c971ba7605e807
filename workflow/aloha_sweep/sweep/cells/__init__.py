"""What is computed for the cells of each family.

A function takes the receiver and one coordinate for each axis, and returns the family's stored
variables. It may take a whole row along one axis. The fingerprint of a family covers its module
and what that imports, so families with different code have different modules.
"""
