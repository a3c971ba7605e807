"""Slot-by-slot Monte Carlo, from the receivers' decoding rules alone. It checks the analysis.

A simulation is traffic x channel x rule. The traffic says who sends, the channel what is received,
and the rule which packets are decoded. A channel and a rule make a `Link`, and `engine.count` runs
any traffic over any link.
"""
