"""From r_i to the network of n saturated nodes: throughput, optima, thresholds and backoff.

Functions here take checked scalars, and the noise 1/rho rather than dB. Each result depends on
its own arguments alone, so it is the same however a sweep is cut into tiles. The `general_`
modules assume nothing of r_i. Each receiver chooses the methods that suit it.
"""
