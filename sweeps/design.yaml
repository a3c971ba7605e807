# Three design questions: the energy that a rate costs, the nodes that can be admitted, and the
# least delay. Each is an optimum over some axes, at every value of the others.
plugins: [../examples/delay_seconds.py]
receivers: [capture, ordered_sic_exact]
n: 20
rho_db: 20
mu: 0.414213562373  # a code rate of 1/2 bit/s/Hz
q0: 0.01
arrival_rate: [0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1]
parameters: {packet_bits: 1000, bandwidth_hz: 180000}
variables: [frugal, admitted, prompt]

optima:
  frugal:
    minimize: energy_per_bit_db
    over: [rho_db, mu, q0]
    at_least: {sum_rate_at_q0: {start: 0.25, stop: 2.75, step: 0.25}}
  admitted:
    maximize: n
    over: [n]
    at_least: {p_success: [0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99]}
  prompt:
    minimize: delay_seconds
    over: [mu, q0]

figures:
  energy: {y: frugal, x: min_sum_rate_at_q0, by: receiver}
  admission: {y: admitted, x: min_p_success, by: receiver}
  delay: {y: prompt, x: arrival_rate, by: receiver}
