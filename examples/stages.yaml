# One stage is capture, and unlimited stages are ordered SIC. The others lie between.
plugins: [stages.py]
receivers: [capture, ordered_sic_exact, in_stages]
n: 20
rho_db: 20
mu: 0.2
q0: {start: 0.05, stop: 1, step: 0.05}
parameters:
  stages: [1, 2, 3, 4, 6, 8]
variables: [throughput]

simulation:
  slots: 20000
