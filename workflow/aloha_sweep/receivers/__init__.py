"""r_i: the chance that a packet is decoded when i others share its slot.

Every receiver decodes a lone packet with chance r_0 = exp(-mu * noise), where noise = 1/rho. A
receiver's module gives the rest, in logs, so that nothing underflows:

    log_ratio(packets, noise, mu) -> ln(r_i / r_0), for each packets = i + 1

A closed form takes arrays for all three. If each other packet spoils ours independently, as under
capture, `fatal_and_harmless` says how likely, and the network then has closed forms too.
"""
