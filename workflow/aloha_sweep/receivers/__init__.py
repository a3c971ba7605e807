"""The receivers: one class in one file for each, which `registry` finds.

A receiver is described by r_i, the chance that a packet is decoded when i others share its slot.
The base class `Receiver` works out the throughput and the optima from r_i alone. `SmoothReceiver`,
`ClosedFormReceiver` and `GeometricReceiver` each assume more about r_i, and are quicker for it.

`ordered/` evaluates the paper's formula for ordered SIC, and `exact/` what the two SIC receivers
really achieve. Methods import that code only when they are called, so that looking up a receiver
waits for neither numba nor SciPy.
"""
