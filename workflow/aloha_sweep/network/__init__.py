"""From r_i to the network of n saturated nodes: throughput, optima, thresholds and backoff.

r_i is the chance that a packet is decoded beside i others. Each node sends in a slot with chance
q0, and a packet that is sent succeeds with chance p_A. mu is the SINR threshold. q0 = 1 gives the
largest throughput up to the threshold mu0, and the largest sum rate up to the SNR rho0.

Functions here take checked scalars, and the noise 1/rho rather than dB. Each result depends on
its own arguments alone, so it is the same however a sweep is cut into tiles. The modules whose
names begin with `general_` assume nothing about r_i, and serve users' formulas. The others are
quicker, and need the smooth r_i of a built-in receiver.
"""
