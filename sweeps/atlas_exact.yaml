# The shipped atlas of the exact receivers. `make atlas` rebuilds it.
receivers: [unordered_sic_exact, ordered_sic_exact]
n: [2, 5, 10, 20, 50]
rho_db: {start: -20, stop: 60, step: 1}
