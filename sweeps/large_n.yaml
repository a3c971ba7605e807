# From two nodes to a million.
receivers: [collision, capture, unordered_sic, ordered_sic]
n: [2, 3, 5, 7, 20, {start: 10, stop: 1000000, num: 21, scale: log}]
rho_db: {start: -10, stop: 60, step: 5}
mu: {start: 1e-7, stop: 10000, num: 111, scale: log}
