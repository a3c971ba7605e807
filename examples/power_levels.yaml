# What more power levels gain, beside Rayleigh fading. Four have about its mean SNR.
plugins: [power_levels.py]
receivers: [capture, ordered_sic_exact]
rho_db: 6
mu: 1
load: {start: 0.25, stop: 6, step: 0.25}
parameters:
  levels: {start: 1, stop: 8, step: 1}
variables: [poisson_throughput]

simulation:
  slots: 40000
  channel: [built_in, power_levels]
