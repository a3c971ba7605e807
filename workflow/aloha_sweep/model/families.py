"""The variables of `cube.nc` and `simulation.nc`, each declared once, in their families."""

from dataclasses import replace
from typing import Any

from aloha_sweep.base.axes import (
    BACKOFF,
    LOAD,
    MU,
    OTHERS,
    PACKETS,
    PRECISION,
    Q0,
    RATE,
    RECEIVER,
    RHO_DB,
    ROOT,
    SCENARIO,
    N,
)
from aloha_sweep.base.cells import Fields
from aloha_sweep.base.units import code_rates
from aloha_sweep.model import costs
from aloha_sweep.model.kinds import Counted, Family, Searched, Variable, counts_of
from aloha_sweep.receivers.registry import Receiver


def _without_mu0(receiver: Receiver, at: Fields) -> Any:
    return (at["n"] == 1) | (not receiver.has_mu0 or receiver.is_formula)


def _may_decode_nothing(receiver: Receiver, at: Fields) -> Any:
    return receiver.is_formula


def _past_first_root(receiver: Receiver, at: Fields) -> Any:
    return at["root"] > 0


_AT_PEAK = 1e-4  # a peak is flat, so its place has half the digits of its height
_SHARING_R = (MU, RHO_DB)  # cells of one mu share r_i across n, and passes across rho
_AT_SNR = (RECEIVER, N, RHO_DB)

# fmt: off
R = Family("r", (RECEIVER, RHO_DB, MU, OTHERS), (
    Variable("r", "success probability given i other packets", "1", "r_i", "success probability"),
), "r", costs.r, _SHARING_R)

GRID = Family("grid", (*_AT_SNR, MU, Q0), (
    Variable("p_success", "steady-state success probability", "1", "p_A", "success probability"),
    Variable("throughput", "network throughput", PACKETS, "λ", "throughput"),
    Variable("throughput_slope", "derivative of the throughput in q0", PACKETS, "dλ/dq_0", "slope",
             is_signed=True),
), "throughput", costs.grid, _SHARING_R,
    relations=lambda x: [(x["throughput"], x["n"] * x["q0"] * x["p_success"])])

PEAK = Family("peak", (*_AT_SNR, MU), (
    Variable("max_throughput", "throughput at the best q0", PACKETS, "", "maximum throughput"),
    Variable("q0_opt", "best transmission probability", "1", "q_0^*", "best probability", log=True,
             absent=_may_decode_nothing),
    Variable("sum_rate", "sum rate at the best q0", RATE, "", "sum rate"),
), "throughput", costs.peak, _SHARING_R,
    relations=lambda x: [(x["sum_rate"], x["max_throughput"] * code_rates(x["mu"]))])

OPTIMUM = Family("optimum", _AT_SNR, (
    Variable("max_sum_rate", "sum rate at the best mu and q0", RATE, "C", "maximum sum rate"),
    Variable("mu_opt", "best SINR threshold, linear", "1", "μ^*", "best SINR threshold", log=True,
             tolerance=_AT_PEAK),
    Variable("q0_at_max", "best transmission probability at the best mu", "1", "q_0^*",
             "best probability", log=True, tolerance=_AT_PEAK),
    Variable("throughput_at_max", "throughput at the best mu and q0", PACKETS, "λ^*",
             "throughput at the optimum", log=True, tolerance=_AT_PEAK),
    Variable("mu0", "SINR threshold up to which q0 = 1 is best", "1", "μ_0", "threshold", log=True,
             absent=_without_mu0),
    Variable("mu_low", "best SINR threshold up to mu0", "1", "μ_l", "best threshold", log=True,
             absent=_without_mu0, tolerance=_AT_PEAK),
    Variable("mu_high", "best SINR threshold from mu0 up", "1", "μ_h", "best threshold", log=True,
             absent=_without_mu0, tolerance=_AT_PEAK),
    Variable("sum_rate_low", "largest sum rate up to mu0", RATE, "C_2", "sum rate",
             absent=_without_mu0),
    Variable("sum_rate_high", "largest sum rate from mu0 up", RATE, "C_1", "sum rate",
             absent=_without_mu0),
), "optimum", costs.optimum, (RHO_DB,),
    relations=lambda x: [(x["max_sum_rate"], x["throughput_at_max"] * code_rates(x["mu_opt"]))])

RHO0 = Family("rho0", (RECEIVER, N), (
    Variable("rho0_db", "SNR up to which the largest sum rate has q0 = 1", "dB", "ρ_0",
             "SNR threshold", absent=_without_mu0, is_signed=True, tolerance=1e-5),
), "optimum", costs.rho0)

CAPACITY = Family("capacity", (N, RHO_DB), (
    Variable("ergodic_capacity", "ergodic sum capacity of coordinated nodes", RATE,
             label="ergodic sum capacity"),
), "capacity", costs.one_call_each)

LIMIT = Family("limit", (RHO_DB,), (
    Variable("collision_limit_sum_rate", "largest sum rate of the collision model at large n", RATE,
             "C", "maximum sum rate"),
    Variable("collision_limit_mu", "best SINR threshold of the collision model at large n", "1",
             "μ^*", "best SINR threshold", log=True),
    Variable("collision_limit_throughput", "its throughput at that threshold", PACKETS,
             label="throughput"),
), "capacity", costs.one_call_each)

FIXED_POINT = Family("backoff", (*PEAK.axes, BACKOFF), (
    Variable("backoff_p_success", "success probability under backoff", label="success probability"),
    Variable("backoff_throughput", "network throughput under backoff", PACKETS, "λ", "throughput"),
    Variable("backoff_root_count", "number of fixed points under backoff"),
), "backoff", costs.backoff, _SHARING_R)

ROOTS = Family("roots", (*FIXED_POINT.axes, ROOT), (
    Variable("backoff_p_success_roots", "success probability at each fixed point",
             absent=_past_first_root),
    Variable("backoff_throughput_roots", "network throughput at each fixed point", PACKETS, "λ",
             "throughput", absent=_past_first_root),
), "backoff", costs.backoff, _SHARING_R)

POISSON = Family("poisson", (RECEIVER, RHO_DB, MU, LOAD), (
    Variable("poisson_throughput", "throughput under Poisson load", PACKETS, "S", "throughput"),
    Variable("poisson_loss", "packet loss rate under Poisson load", label="packet loss rate",
             log=True),
), "poisson", costs.poisson, _SHARING_R)

_TWIN = {v.name: v for family in (R, GRID, PEAK, OPTIMUM, FIXED_POINT) for v in family.stored}



def _at_formula(name: str, long_name: str) -> Variable:
    """Measured where the analysis has its optimum, which need not be the receiver's own."""
    twin = _TWIN.get(name, Variable(name, "", label="success probability"))
    label = f"{long_name.partition(' at ')[0]}, formula's optimum"
    return replace(twin, long_name=long_name, label=label, symbol="")


SIMULATED_R = Counted(
    "simulated_r", (*R.axes, *SCENARIO), counts_of("r"), "simulated", costs.simulated_r, row=MU,
    estimates={"p_success": _TWIN["r"]})

SIMULATED_GRID = Counted(
    "simulated_grid", (*GRID.axes, *SCENARIO), counts_of("grid"), "simulated", costs.simulated_grid,
    row=MU,
    estimates={"p_success": _TWIN["p_success"], "throughput": _TWIN["throughput"],
               "sum_rate": Variable("sum_rate_at_q0", "sum rate at the given q0", RATE)})

SIMULATED_PEAK = Counted(
    "simulated_peak", (*PEAK.axes, *SCENARIO), counts_of("peak"), "simulated_optima",
    costs.simulated_peak, row=MU, by_rule=False,
    estimates={
        "p_success": _at_formula("p_success_at_q0_opt", "success probability at the formula's q0"),
        "throughput": _at_formula("max_throughput", "throughput at the formula's q0"),
        "sum_rate": _at_formula("sum_rate", "sum rate at the formula's q0")})

SIMULATED_OPTIMUM = Counted(
    "simulated_optimum", (*OPTIMUM.axes, *SCENARIO), counts_of("optimum"), "simulated_optima",
    costs.simulated_optimum, by_rule=False, threshold=_TWIN["mu_opt"],
    estimates={
        "p_success": _at_formula("p_success_at_max",
                                 "success probability at the formula's mu and q0"),
        "throughput": _at_formula("throughput_at_max", "throughput at the formula's mu and q0"),
        "sum_rate": _at_formula("max_sum_rate", "sum rate at the formula's mu and q0")})

SIMULATED_BACKOFF = Counted(
    "simulated_backoff", (*FIXED_POINT.axes, *SCENARIO), counts_of("backoff"), "simulated",
    costs.simulated_backoff,
    estimates={"p_success": _TWIN["backoff_p_success"], "throughput": _TWIN["backoff_throughput"]})

_BEST_RATE = replace(_TWIN["max_sum_rate"], name="best_sum_rate", twin="max_sum_rate",
                     long_name="simulated sum rate at the receiver's own best mu and q0")
BEST = Searched("best", (*OPTIMUM.axes, PRECISION, *SCENARIO), (
    _BEST_RATE,
    _BEST_RATE.stderr,
    replace(_TWIN["mu_opt"], name="best_mu", twin="mu_opt",
            long_name="the receiver's own best SINR threshold, linear, by simulation"),
    replace(_TWIN["q0_at_max"], name="best_q0", twin="q0_at_max",
            long_name="the receiver's own best transmission probability, by simulation"),
    replace(_TWIN["throughput_at_max"], name="best_throughput", twin="throughput_at_max",
            long_name="simulated throughput at the receiver's own best mu and q0"),
    Variable("best_slots", "slots simulated to find and measure that optimum"),
), "best", costs.best,
    relations=lambda x: [(x["best_sum_rate"], x["best_throughput"] * code_rates(x["best_mu"]))])
# fmt: on

FAMILIES = {f.name: f for f in list(globals().values()) if isinstance(f, Family)}


def families_in(file: str) -> list[Family]:
    return [family for family in FAMILIES.values() if family.file == file]


# By file and name. A simulation uses the names of the variables that it estimates.
VARIABLES = {(f.file, v.name): v for f in FAMILIES.values() for v in f.variables}
FAMILY_OF = {(f.file, v.name): f for f in FAMILIES.values() for v in f.variables}


def simulated_twins(name: str) -> list[str]:
    """What a simulation may hold for a variable of the analysis, the truest first."""
    return [*(v.name for v in VARIABLES.values() if v.twin == name), name]
