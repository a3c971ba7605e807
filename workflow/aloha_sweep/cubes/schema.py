"""The names, dimensions and units in `cube.nc` and `simulation.nc`.

A family is a set of variables that are computed together, on the same cells.
"""

from dataclasses import dataclass

FORMAT_VERSION = 1
CUBE_FILE, SIMULATION_FILE = "cube.nc", "simulation.nc"
SHARED = "shared"  # stands for the receiver of a family that has none
MAX_ROOTS = 5

_RATE, _PACKETS = "bit/s/Hz", "packets/slot"

# name: (long_name, units)
AXES = {
    "receiver": ("receiver", "1"),
    "n": ("number of nodes", "1"),
    "rho_db": ("mean received SNR", "dB"),
    "mu": ("SINR threshold, linear", "1"),
    "q0": ("transmission probability", "1"),
    "i": ("number of other packets in the slot", "1"),
    "backoff": ("backoff scheme", "1"),
    "root": ("fixed point, from the highest success probability down", "1"),
}
VARIABLES = {
    "r": ("success probability given i other packets", "1"),
    "p_success": ("steady-state success probability", "1"),
    "throughput": ("network throughput", _PACKETS),
    "throughput_slope": ("derivative of the throughput in q0", _PACKETS),
    "max_throughput": ("throughput at the best q0", _PACKETS),
    "q0_opt": ("best transmission probability", "1"),
    "sum_rate": ("sum rate at the best q0", _RATE),
    "max_sum_rate": ("sum rate at the best mu and q0", _RATE),
    "mu_opt": ("best SINR threshold, linear", "1"),
    "q0_at_max": ("best transmission probability at the best mu", "1"),
    "throughput_at_max": ("throughput at the best mu and q0", _PACKETS),
    "mu0": ("SINR threshold up to which q0 = 1 is best", "1"),
    "mu_low": ("best SINR threshold up to mu0", "1"),
    "mu_high": ("best SINR threshold from mu0 up", "1"),
    "sum_rate_low": ("largest sum rate up to mu0", _RATE),
    "sum_rate_high": ("largest sum rate from mu0 up", _RATE),
    "rho0_db": ("SNR up to which the largest sum rate has q0 = 1", "dB"),
    "ergodic_capacity": ("ergodic sum capacity of coordinated nodes", _RATE),
    "collision_limit_sum_rate": ("largest sum rate of the collision model at large n", _RATE),
    "collision_limit_mu": ("best SINR threshold of the collision model at large n", "1"),
    "collision_limit_throughput": ("its throughput at that threshold", _PACKETS),
    "backoff_p_success": ("success probability under backoff", "1"),
    "backoff_throughput": ("network throughput under backoff", _PACKETS),
    "backoff_root_count": ("number of fixed points under backoff", "1"),
    "backoff_p_success_roots": ("success probability at each fixed point", "1"),
    "backoff_throughput_roots": ("network throughput at each fixed point", _PACKETS),
    "sum_rate_at_q0": ("sum rate at the given q0", _RATE),
    "p_success_at_q0_opt": ("success probability at the best q0", "1"),
    "p_success_at_max": ("success probability at the best mu and q0", "1"),
}
_AROUND_MU0 = ("mu0", "mu_low", "mu_high", "sum_rate_low", "sum_rate_high")
_ROOTS = ("backoff_p_success_roots", "backoff_throughput_roots")
WITHOUT_MU0 = ("collision",)
MAY_BE_NAN = {*_AROUND_MU0, *_ROOTS, "rho0_db"}

# Counts are sums over independent batches: single slots, or under backoff whole runs.
COUNTS = {
    "attempts": "packets sent",
    "decoded": "packets decoded",
    "attempts_squared": "sum over batches of the square of the packets sent",
    "decoded_squared": "sum over batches of the square of the packets decoded",
    "decoded_attempts": "sum over batches of packets decoded times packets sent",
    "decoded_slots": "sum over batches of packets decoded times slots",
}


@dataclass(frozen=True)
class Family:
    name: str
    axes: tuple[str, ...]  # after the receiver
    stored: tuple[str, ...]  # what a tile holds for each cell
    per_receiver: bool = True
    # For a simulation: the variables that take its p_success, throughput and sum rate.
    estimates: tuple[str | None, ...] = ()

    @property
    def dims(self) -> tuple[str, ...]:
        return ("receiver", *self.axes) if self.per_receiver else self.axes

    @property
    def simulated(self) -> bool:
        return bool(self.estimates)


def _simulated(name: str, axes: tuple[str, ...], *estimates: str | None) -> Family:
    stored = tuple(f"count_{name}_{count}" for count in COUNTS)
    return Family(f"simulated_{name}", axes, stored, estimates=estimates)


_R, _OPTIMUM, _PEAK = ("rho_db", "mu", "i"), ("n", "rho_db"), ("n", "rho_db", "mu")
_GRID, _BACKOFF = (*_PEAK, "q0"), (*_PEAK, "backoff")
_AT_MAX = ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max")
_LIMIT = tuple(f"collision_limit_{name}" for name in ("sum_rate", "mu", "throughput"))

FAMILIES = {
    family.name: family
    for family in (
        Family("r", _R, ("r",)),
        Family("grid", _GRID, ("p_success", "throughput", "throughput_slope")),
        Family("peak", _PEAK, ("max_throughput", "q0_opt", "sum_rate")),
        Family("optimum", _OPTIMUM, (*_AT_MAX, *_AROUND_MU0)),
        Family("rho0", ("n",), ("rho0_db",)),
        Family("capacity", _OPTIMUM, ("ergodic_capacity",), per_receiver=False),
        Family("limit", ("rho_db",), _LIMIT, per_receiver=False),
        Family(
            "backoff", _BACKOFF, ("backoff_p_success", "backoff_throughput", "backoff_root_count")
        ),
        Family("roots", (*_BACKOFF, "root"), _ROOTS),
        _simulated("r", _R, "r", None, None),
        _simulated("grid", _GRID, "p_success", "throughput", "sum_rate_at_q0"),
        _simulated("peak", _PEAK, "p_success_at_q0_opt", "max_throughput", "sum_rate"),
        _simulated("optimum", _OPTIMUM, "p_success_at_max", "throughput_at_max", "max_sum_rate"),
        _simulated("backoff", _BACKOFF, "backoff_p_success", "backoff_throughput", None),
    )
}


def describe(family: Family) -> dict[str, tuple[str, str]]:
    """The long name and units of every variable that the family puts in its file."""
    if not family.simulated:
        return {name: VARIABLES[name] for name in family.stored}
    described = {}
    for name in filter(None, family.estimates):
        long_name, units = VARIABLES[name]
        described[name] = (f"simulated {long_name}", units)
        described[f"{name}_stderr"] = (f"standard error of the simulated {long_name}", units)
    counts = zip(family.stored, COUNTS.values(), strict=True)
    return described | {name: (long_name, "1") for name, long_name in counts}
