"""The receivers: one class in one file for each, which `registry` finds.

`Receiver` answers every question from r_i alone. `SmoothReceiver`, `ClosedFormReceiver` and
`GeometricReceiver` each assume more of r_i, and are quicker for it. Methods import their numerical
code when they are called, so that looking up a receiver waits for neither numba nor SciPy.
"""
