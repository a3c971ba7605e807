# Four power levels beside Rayleigh fading of about the same mean SNR.
plugins: [power_levels.py]
receivers: [capture, ordered_sic_exact]
rho_db: 6
mu: 1
load: {start: 0.25, stop: 6, step: 0.25}
variables: [poisson_throughput]

simulation:
  slots: 100000
  channel: [built_in, power_levels]
