# From two nodes to a million: what the SIC receivers really achieve, beside the paper's formulas.
receivers: [collision, capture, unordered_sic, ordered_sic, unordered_sic_exact, ordered_sic_exact]
n: [2, 3, 5, 7, 20, {start: 10, stop: 1000000, num: 21, scale: log}]
rho_db: {start: -10, stop: 60, step: 5}
mu: {start: 1e-7, stop: 10000, num: 56, scale: log}
reuse: [atlas]

# An independent check of the true values.
simulation:
  precision: 0.003
  slots: 100
  seed: 1
  receivers: [unordered_sic, ordered_sic]
  n: [2, 5, 20, 100, 1000, 10000]
  rho_db: [0, 20]
  mu: 0.158489319246
  i: 19

figures:
  true_and_approximate_rate:
    y: max_sum_rate
    x: n
    by: receiver
    select: {rho_db: 0}
  rate_by_n:
    y: max_sum_rate
    x: n
    by: rho_db
    select: {receiver: ordered_sic, rho_db: [-10, 0, 20]}
