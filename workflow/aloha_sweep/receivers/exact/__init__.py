"""The true r_i of the two SIC receivers, which the paper's formulas only approximate.

| Receiver  | Packets in a slot | Start reading at                                        |
|-----------|-------------------|---------------------------------------------------------|
| both      | any, with mu >= 1 | `regimes`, which has a closed form                      |
| ordered   | up to 200         | `ordered`, a recursion from the weakest packet up       |
| ordered   | more              | `last_crossing`, and `previous_crossing` for many N     |
| unordered | up to 20          | `unordered`, a recursion over the packets not yet tried |
| unordered | more              | `unordered_series`, a series fitted to that recursion   |

N is the number of packets in the slot. Ordered SIC's r falls from nearly 1 to nearly 0 over a
narrow range of N mu, which we call the cliff.
"""
