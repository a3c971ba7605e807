# Figures 2 to 13 of Li and Dai, at the paper's parameters.
receivers: [collision, capture, unordered_sic, ordered_sic]
n: 20
rho_db: {start: -20, stop: 60, step: 1}
mu: [0.02, 0.05, 0.0532, 0.1205, 0.15, 0.2, 0.5, {start: 0.001, stop: 10000, num: 141, scale: log}]
q0: [{start: 0, stop: 0.2, step: 0.01}, {start: 0.2, stop: 1, step: 0.025}]

# The markers of Figures 4, 5, 9 and 10.
simulation:
  slots: 100000
  seed: 1
  receivers: [capture, unordered_sic, ordered_sic]
  rho_db: [0, 20, 40]
  mu: [0.05, 0.15, {start: 0.001, stop: 10000, num: 29, scale: log}]
  q0: [0.02, 0.05, 0.15, {start: 0.1, stop: 1, step: 0.1}]
