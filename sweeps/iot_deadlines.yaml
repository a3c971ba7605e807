# The fifty sensors of `iot`, as real protocols run them: with backoff, a limit on attempts, and a
# deadline. The mean delay hides the tail, and a low limit buys its short delays with drops.
receivers: [capture, unordered_sic, ordered_sic]
n: 50
rho_db: 10
mu: 1
backoff: {halving: [0.5, 0.25, 0.125, 0.0625, 0.03125]}
arrival_rate: 0.008
max_attempts: [1, 2, 3, 4, 6, 8, inf]
deadline: [1, 2, 5, 10, 20, 30, 50, 75, 100, 150, 200]
variables: [mean_delay, drop_rate, deadline_miss]

simulation: {slots: 2000000, seed: 1}

figures:
  tail:
    y: deadline_miss
    x: deadline
    by: receiver
    select: {max_attempts: inf}
  tail_by_limit:
    y: deadline_miss
    x: deadline
    by: max_attempts
    select: {receiver: ordered_sic, max_attempts: [2, 4, 6, inf]}
  drops_against_delay:
    y: drop_rate
    x: mean_delay
    by: receiver
    select: {max_attempts: [1, 2, 3, 4, 6, 8]}
