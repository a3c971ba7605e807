"""What can be computed: the families of variables, their code, costs and identities.

Only `cells` loads numerical code.
"""
