"""Slot-by-slot Monte Carlo, from the receivers' decoding rules alone. It checks the analysis.

A simulation has three parts. The traffic says who sends, the channel what is received, and the rule
which packets are decoded. A channel and a rule make a `Link`.

There are two ways in. `networks.count_nodes` simulates any `Nodes`: groups, each with its own SNR,
threshold, access policy and arrivals. `engine.count` runs a `Traffic` of alike nodes, at many
thresholds at once. Both give counts that add up over slots, from which the estimates follow.
"""
