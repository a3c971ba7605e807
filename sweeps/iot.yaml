# Fifty sensors and one gateway: delay, loss, and the rate that is left when packets must succeed.
receivers: [capture, unordered_sic_exact, ordered_sic_exact]
n: 50
rho_db: [0, 5, 10, 15, 20]
mu: [0.25, 1]
q0: [0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2]
arrival_rate: {start: 0.001, stop: 0.024, step: 0.001}
load: [0.1, {start: 0.25, stop: 8, step: 0.25}]
min_success: [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
variables: [mean_delay, poisson_loss, constrained_max_sum_rate]

simulation:
  slots: 1000000
  seed: 1
  rho_db: 20
  q0: 0.05
  arrival_rate: {start: 0.002, stop: 0.024, step: 0.002}
  load: [0.1, 0.5, {start: 1, stop: 8, step: 1}]

figures:
  delay:
    y: mean_delay
    x: arrival_rate
    by: receiver
    select: {rho_db: 20, mu: 1, q0: 0.05}
  loss:
    y: poisson_loss
    x: load
    by: receiver
    select: {rho_db: 20, mu: 0.25}
  rate_at_90_and_99_percent:
    y: constrained_max_sum_rate
    x: rho_db
    by: [receiver, min_success]
    select: {min_success: [0.9, 0.99]}
