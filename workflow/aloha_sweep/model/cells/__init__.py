"""What is computed for each family. The public functions and the tiles both call these.

A function takes a receiver's curves and the cells, and returns the family's variables by name. A
fingerprint covers the module and what it imports, so unrelated families have separate modules.
"""
