"""Kernels of the paper's ordered-SIC formula for mu < 1.

`transform` is the moment generating function of one stage, `stage` inverts it with `lanes`,
`interpolant` spans many stages from a few, and `cascade` adds them up with `blocks`.
"""
