"""One optimiser for any variable, over any numeric axes, under limits on any variables.

`problem` checks what is asked, and `objective` evaluates it at points. `scan` looks over the whole
range for starting points. From those, `analytic` or `simulated` finds the optimum. `family` makes
the answers variables of a cube, and `function` is the public `optimize`.
"""
