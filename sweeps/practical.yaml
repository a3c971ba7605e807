# What is left of ordered SIC's gain in a real receiver. Each cell is optimised by simulation.
receivers: [capture, ordered_sic]
n: [20, 100]
rho_db: [0, 10, 20]

simulation:
  precision: 0.005
  slots: 2000
  seed: 1
  n: 100
  rho_db: 10
  residual: [0, 0.01, 0.03, 0.1, 0.3]
  max_cancellations: [1, 4, 16, inf]
  antennas: [1, 2, 4]
  nakagami_m: [0.5, 1, 4]

figures:
  imperfect_and_limited:
    y: best_sum_rate
    x: residual
    by: max_cancellations
    select: {receiver: ordered_sic, antennas: 1, nakagami_m: 1}
  antennas_and_residual:
    y: best_sum_rate
    x: antennas
    by: residual
    select: {receiver: ordered_sic, max_cancellations: inf, nakagami_m: 1}
  fading_and_antennas:
    y: best_sum_rate
    x: nakagami_m
    by: [receiver, antennas]
    select: {residual: 0, max_cancellations: inf, antennas: [1, 4]}
