# The paper's SIC formulas beside what the receivers really achieve, and a simulation.
receivers: [capture, unordered_sic, ordered_sic, unordered_sic_exact, ordered_sic_exact]
n: [2, 5, 10, 20, 50]
rho_db: {start: -20, stop: 60, step: 2}
mu: [0.05, 0.15, {start: 0.001, stop: 10000, num: 141, scale: log}]
q0: [{start: 0, stop: 0.2, step: 0.01}, {start: 0.2, stop: 1, step: 0.025}]
backoff:
  binary: [1, 0.5, 0.25, 0.125]
  deep: [0.5, 0.25, 0.125, 0.0625, 0.03125]

simulation:
  slots: 50000
  seed: 1
  receivers: [capture, unordered_sic_exact, ordered_sic_exact]
  n: 20
  rho_db: {start: -20, stop: 60, step: 10}
  mu: [0.05, 0.15, {start: 0.001, stop: 10000, num: 71, scale: log}]
  backoff: binary
  q0: [0.02, 0.05, 0.15, {start: 0.1, stop: 1, step: 0.1}]
