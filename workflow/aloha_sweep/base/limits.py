"""The ranges that the model serves. They lie above real use, and past them input is refused."""

MAX_N = 1_000_000
RHO_DB_RANGE = (-50.0, 100.0)
MU_RANGE = (1e-12, 1e12)
# The exact receivers cost about n**2 for each mu.
EXACT_MAX_N = 200
EXACT_RHO_DB_RANGE = (-30.0, 60.0)
MAX_BACKOFF_PHASES = 64
MIN_BACKOFF_Q = 1e-30
MAX_SLOTS = 10**12
MAX_SEED = 2**63 - 1
