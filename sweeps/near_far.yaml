# Four near nodes at 20 dB and eight far ones: how much of the sum rate does fairness cost?
receivers: [capture, unordered_sic, ordered_sic]
groups:
  near: {n: 4, rho_db: 20}
  far: {n: 8, rho_db: [-5, 5, 12, 20]}

# Each optimum is over both groups' thresholds and chances. The first two hold the far group at 5 dB.
optima:
  region:
    maximize: near_sum_rate
    over: &at_5_db
      near_mu: [0.03, 100]
      far_mu: [0.03, 100]
      near_q0: [0.001, 1]
      far_q0: [0.001, 1]
      far_rho_db: [5, 5]
    at_least: {far_sum_rate: [0.05, 0.3, 0.6, 1.5, 2.2]}
  fair:
    maximize: sum_rate
    over: *at_5_db
    at_least: {fairness: [0.4, 0.7, 0.9, 0.99]}
  equal:
    maximize: sum_rate
    over: {near_mu: [0.003, 100], far_mu: [0.003, 100], near_q0: [0.001, 1], far_q0: [0.001, 1]}
    at_least: {fairness: 0.99}

simulation: {precision: 0.01, seed: 1}

figures:
  rate_region:
    y: region
    x: min_far_sum_rate
    by: receiver
    xlabel: Rate of the far group (bit/s/Hz)
    ylabel: Rate of the near group (bit/s/Hz)
  rate_against_fairness: {y: fair, x: min_fairness, by: receiver}
  rate_against_snr_gap:
    y: equal
    x: far_rho_db
    by: receiver
    xlabel: Far group's SNR (dB), beside a near group at 20 dB
