# What short codewords lose, beside codewords that reach capacity: the loss under a load, and the
# largest sum rate of ten nodes.
plugins: [short_packets.py]
receivers: [ordered_sic_exact, short_packets]
n: 10
rho_db: 20
mu: 0.2
load: {start: 1, stop: 16, step: 1}
parameters:
  blocklength: [30, 100, 300, 1000, 3000]
variables: [poisson_loss, max_sum_rate]

simulation:
  slots: 20000
  precision: 0.01
