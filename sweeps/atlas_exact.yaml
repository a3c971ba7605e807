# The shipped atlas of the exact receivers. `make atlas` rebuilds it.
receivers: [unordered_sic_exact, ordered_sic_exact]
n:
  - {start: 1, stop: 10, step: 1}
  - [12, 15, 16, 20, 25, 30, 32, 40, 50, 60, 64, 80, 100, 128, 150, 200, 256, 300, 400, 500, 750]
  - [1000, 1500, 2000, 3000, 5000, 10000, 20000, 30000, 50000, 100000, 200000, 500000, 1000000]
rho_db: {start: -20, stop: 60, step: 1}
reuse: [atlas]   # whatever today's model would give again
