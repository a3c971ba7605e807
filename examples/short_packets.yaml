# What codewords of 100 channel uses lose, beside codewords that reach capacity.
plugins: [short_packets.py]
receivers: [ordered_sic_exact, short_packets]
rho_db: 20
mu: 0.2
load: {start: 1, stop: 16, step: 1}
variables: [poisson_loss]

simulation:
  slots: 50000
