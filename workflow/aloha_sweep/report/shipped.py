"""Everything that the report knows about particular variables, by their names.

That is the figures and tables designed for them, the paper's among these, and their sections on the
page. A variable that is not named here gets a figure and a table from its cube alone: see
`defaults`. Users' workflows name these files, so a name that has been released must stay.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from aloha_sweep.base.axes import PACKETS, RATE
from aloha_sweep.network.large_n import find_limit
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report.figures.descriptions import (
    BestOfSimulated,
    ColourMap,
    CurveReader,
    CurvesAround,
    LimitInN,
    MarksOnXAxis,
    Panel,
    Peaks,
    Reference,
    ShippedFigure,
    TimesN,
    UpperBound,
    WithoutZeros,
)

PAPER_N, PAPER_RHO_DB, LARGEST_N = 20, 20, 10**6
LARGE_N = 1000  # from here on, a sweep is about large n
SIMULATED_OPTIMUM = "best_sum_rate"
PAPERS_AXES = ("n", "rho_db", "mu", "q0", "i", "root")
# The figures below run along these axes, or aim for a value on them. Any other axis gets curves.
DESIGNED_FOR = (
    *PAPERS_AXES,
    "receiver",
    "load",
    "arrival_rate",
    "backoff",
    "min_success",
    "code_rates",
)

# The questions that the page answers, a section each.
SUM_RATE, THROUGHPUT, LOSS, DELAY = "Sum rate", "Throughput", "Success and loss", "Delay and age"
SCENARIOS, OTHER_RESULTS = "Scenarios", "Other results"
QUESTIONS = (SUM_RATE, THROUGHPUT, LOSS, DELAY, SCENARIOS, OTHER_RESULTS)
# A variable belongs to the first question with a pattern for its name, or else by its units.
NAMES_BY_QUESTION = {
    SUM_RATE: """*sum_rate* *_at_max mu_opt mu0 mu_low mu_high rho0_db ergodic_capacity
        collision_limit_* large_n_* constrained_* best_*""",
    DELAY: "*_delay mean_age *deadline_miss queue_* is_stable is_growing is_settled *q0_min q0_max",
    LOSS: "r *p_success* poisson_loss *drop_rate",
    THROUGHPUT: "*throughput* q0_opt backoff_root_count",
}
QUESTION_BY_UNITS = {RATE: SUM_RATE, PACKETS: THROUGHPUT, "slots": DELAY}

# The first of these that the analysis has, or the simulation, shows what a scenario changes.
SUMMARY_VARIABLES = (
    ("max_sum_rate", "throughput", "r"),
    ("best_sum_rate", "throughput", "max_sum_rate", "r"),
)
# These explain other variables. They are in the explorer, and have no figure or table of their own.
SUPPORTING_ANALYSIS = [
    "ergodic_capacity",
    "collision_limit_sum_rate",
    "collision_limit_mu",
    "collision_limit_throughput",
    "backoff_p_success",
    "backoff_root_count",
    "backoff_p_success_roots",
    "backoff_throughput_roots",
    "p_success_at_q0_min",
    "large_n_n_mu",
    "large_n_p_success",
]
SUPPORTING_SIMULATION = [
    "sum_rate_at_q0",
    "p_success_at_q0_opt",
    "p_success_at_max",
    "best_slots",
    "best_constrained_slots",
    "queue_throughput",
    "is_growing",
    "is_settled",
]
COUNTS_PREFIX = "count_"  # of the raw counts that a simulation keeps for its top-ups

_SIC = ("unordered_sic", "ordered_sic")
_WITH_CAPTURE = ("capture", *_SIC)
PAPERS_RECEIVERS = {"collision", *_WITH_CAPTURE}
# What each of the paper's figures shows. Only Figure 11 has the collision model: that of equations
# (35) and (36), which is its limit in n.
PANELS = {
    **dict.fromkeys(("2", "3", "6", "7", "8a", "8b", "11a", "11b"), Panel(_WITH_CAPTURE)),
    **dict.fromkeys(("4a", "4b"), Panel(_SIC, True, {"i": (0, PAPER_N - 1)})),
    **dict.fromkeys(("5a", "5b", "9a", "9b", "10a", "10b", "10c"), Panel(_WITH_CAPTURE, True)),
    **dict.fromkeys(("12a", "12b"), Panel(())),
    **dict.fromkeys(("13a", "13b"), Panel(_SIC)),
}


def _limit_of_rho0(receiver: Receiver, read: CurveReader) -> float:
    return receiver.large_n_rho0_db


def _limit_of_n_mu0(receiver: Receiver, read: CurveReader) -> float:
    return find_limit(receiver.large_n_rule, {}).n_mu if receiver.large_n_rule else math.nan


def _limit_of_n_mu(receiver: Receiver, read: CurveReader) -> float:
    """It has a limit only below rho0, where every node sends in every slot."""
    is_below = read("rho_db").flat[-1] < read("rho0_db").flat[-1]
    return _limit_of_n_mu0(receiver, read) if is_below else math.nan


def _limit_of_sum_rate(receiver: Receiver, read: CurveReader) -> float:
    if not receiver.has_mu0:  # the collision receiver
        return read("collision_limit_sum_rate").flat[-1]
    has_limit = math.isfinite(_limit_of_n_mu(receiver, read))
    return find_limit(receiver.large_n_rule, {}).sum_rate if has_limit else math.nan


_COLLISION = "Collision, $n$ → ∞"
_PEAKS = ("mu_opt", "max_sum_rate"), ("mu_low", "sum_rate_low"), ("mu_high", "sum_rate_high")
_SLOPE_IN_PAPER = {"ordered_sic": "12a", "unordered_sic": "12b"}

AT_N, AT_SNR, AT_LARGEST_N = {"n": PAPER_N}, {"rho_db": PAPER_RHO_DB}, {"n": LARGEST_N}
AS_IN_PAPER = AT_N | AT_SNR
AT_LOW_SNR = AT_N | {"rho_db": 0}
_AT_TWO_SNRS = [(AT_SNR, ""), ({"rho_db": 0}, "")]
_AT_RATE_ONE = AS_IN_PAPER | {"mu": 1}

# The optima, which have the fewest axes, come first.
FIGURES = (
    ShippedFigure(
        "max_sum_rate_vs_snr",
        "max_sum_rate",
        "rho_db",
        "The largest sum rate C, over both the threshold μ and the transmission probability.",
        aims=[(AT_N, "7"), (AT_LARGEST_N, "")],
        leads=True,
    ),
    ShippedFigure(
        "max_sum_rate_vs_n",
        "max_sum_rate",
        "n",
        "The largest sum rate as the network grows.",
        aims=_AT_TWO_SNRS,
        extras=(LimitInN(_limit_of_sum_rate),),
        leads=True,
    ),
    ShippedFigure(
        "n_mu_opt_vs_n",
        "mu_opt",
        "n",
        "The best threshold times n. It levels off where all nodes should send in every slot.",
        aims=_AT_TWO_SNRS,
        extras=(TimesN(), LimitInN(_limit_of_n_mu)),
        title="Best threshold times n, against the number of nodes",
    ),
    ShippedFigure(
        "n_mu0_vs_n",
        "mu0",
        "n",
        "The threshold μ₀, up to which q₀ = 1 is best, times n.",
        aims=[(AT_SNR, "")],
        extras=(TimesN(), LimitInN(_limit_of_n_mu0)),
        needs_mu0=True,
        title="Threshold μ₀ times n, against the number of nodes",
    ),
    ShippedFigure(
        "mu_opt_vs_snr",
        "mu_opt",
        "rho_db",
        "The threshold μ* that gives the largest sum rate.",
        aims=[(AT_N, "8a")],
        extras=(BestOfSimulated("sum_rate", "mu"),),
    ),
    ShippedFigure(
        "q0_at_max_vs_snr",
        "q0_at_max",
        "rho_db",
        "The transmission probability that gives the largest sum rate. It leaves 1 at ρ₀.",
        aims=[(AT_N, "8b")],
        title="Best transmission probability against mean received SNR",
    ),
    ShippedFigure(
        "throughput_at_max_vs_snr",
        "throughput_at_max",
        "rho_db",
        "The throughput at the largest sum rate.",
        aims=[(AT_N, "11a")],
        extras=(Reference("collision_limit_throughput", _COLLISION),),
    ),
    ShippedFigure(
        "sum_rate_and_capacity_vs_snr",
        "max_sum_rate",
        "rho_db",
        "The largest sum rate beside the ergodic sum capacity, which needs coordination. At "
        "high SNR their slopes are 1/e and 1.",
        aims=[(AT_N, "11b")],
        extras=(
            Reference("collision_limit_sum_rate", _COLLISION),
            UpperBound("ergodic_capacity", "Ergodic sum capacity", "#bbbbbb"),
        ),
        title="Maximum sum rate beside the ergodic sum capacity",
    ),
    ShippedFigure(
        "mu_low_and_high_vs_snr",
        "mu_low mu_high",
        "rho_db",
        "The best threshold up to μ₀ (μₗ) and from μ₀ up (μₕ).",
        aims=[(AT_N, "13a")],
        extras=(MarksOnXAxis("rho0_db"),),
        needs_mu0=True,
        title="Best threshold on each side of μ₀",
    ),
    ShippedFigure(
        "sum_rate_low_and_high_vs_snr",
        "sum_rate_low sum_rate_high",
        "rho_db",
        "The largest sum rate up to μ₀ (C₂) and from μ₀ up (C₁). They meet at ρ₀.",
        aims=[(AT_N, "13b")],
        extras=(MarksOnXAxis("rho0_db"),),
        needs_mu0=True,
        title="Largest sum rate on each side of μ₀",
    ),
    ShippedFigure(
        "rho0_vs_n",
        "rho0_db",
        "n",
        "The SNR ρ₀, up to which the largest sum rate has q₀ = 1.",
        aims=[({}, "")],
        extras=(LimitInN(_limit_of_rho0),),
        title="SNR ρ₀, up to which all nodes should send, against n",
        needs_mu0=True,
    ),
    ShippedFigure(
        "constrained_max_sum_rate_vs_min_success",
        "constrained_max_sum_rate",
        "min_success",
        "The sum rate that is left when packets must succeed with a given probability.",
        aims=[(AS_IN_PAPER, "")],
        leads=True,
    ),
    ShippedFigure(
        "constrained_max_sum_rate_vs_snr",
        "constrained_max_sum_rate",
        "rho_db",
        "The largest sum rate under the constraints.",
        aims=[(AT_N, "")],
    ),
    ShippedFigure(
        "r_vs_mu",
        "r",
        "mu",
        "The chance that a packet is decoded in a slot with n packets.",
        aims=[(AS_IN_PAPER, "2")],
        extras=(WithoutZeros(),),
        title="Success probability in a full slot against SINR threshold",
    ),
    ShippedFigure(
        "r_vs_i",
        "r",
        "i",
        "The chance that a packet is decoded when i others share its slot.",
        aims=[
            ({"rho_db": 0, "mu": 1}, "4a"),
            (AT_SNR | {"mu": 1}, "4b"),
            (AT_SNR | {"mu": 0.15}, ""),
        ],
        extras=(WithoutZeros(),),
    ),
    ShippedFigure(
        "sum_rate_vs_mu",
        "sum_rate",
        "mu",
        "The sum rate at the best q₀.",
        aims=[
            (AT_LOW_SNR, "10a"),
            (AS_IN_PAPER, "10b"),
            (AT_N | {"rho_db": 40}, "10c"),
            (AT_LARGEST_N | AT_SNR, ""),
        ],
        extras=(WithoutZeros(), Peaks(_PEAKS)),
        leads=True,
    ),
    ShippedFigure(
        "sum_rate_map",
        "sum_rate",
        "mu",
        "The sum rate at the best q₀ over SNR and threshold, with the best threshold μ* and μ₀.",
        aims=[({"receiver": name} | AT_N, "") for name in RECEIVERS],
        extras=(ColourMap(dashed="mu0", dotted="mu_opt"),),
        by="rho_db",
        title="Sum rate over SNR and threshold",
    ),
    ShippedFigure(
        "max_throughput_vs_mu",
        "max_throughput",
        "mu",
        "The throughput at the best q₀.",
        aims=[(AS_IN_PAPER, "6")],
        extras=(WithoutZeros(),),
        leads=True,
    ),
    ShippedFigure(
        "q0_opt_vs_mu",
        "q0_opt",
        "mu",
        "The transmission probability that gives the largest throughput. It leaves 1 at μ₀.",
        aims=[(AS_IN_PAPER, "")],
        title="Best transmission probability against SINR threshold",
    ),
    ShippedFigure(
        "poisson_throughput_vs_load",
        "poisson_throughput",
        "load",
        "The throughput when the number of packets in a slot is Poisson.",
        aims=[(AT_SNR | {"mu": 1}, "")],
        extras=(WithoutZeros(),),
        leads=True,
    ),
    ShippedFigure(
        "poisson_loss_vs_load",
        "poisson_loss",
        "load",
        "The share of packets lost when the number in a slot is Poisson.",
        aims=[(AT_SNR | {"mu": 1}, "")],
        leads=True,
    ),
    ShippedFigure(
        "throughput_vs_q0",
        "throughput",
        "q0",
        "The throughput against the transmission probability.",
        aims=[(AS_IN_PAPER | {"mu": 0.05}, "9a"), (AS_IN_PAPER | {"mu": 1}, "9b")],
        leads=True,
    ),
    ShippedFigure(
        "throughput_slope_vs_q0",
        "throughput_slope",
        "q0",
        "The slope of the throughput, for thresholds around μ₀. Only above μ₀ does it reach 0.",
        aims=[
            ({"receiver": name} | AS_IN_PAPER, _SLOPE_IN_PAPER.get(name, ""))
            for name in reversed(RECEIVERS)
            if RECEIVERS[name].has_mu0
        ],
        extras=(CurvesAround("mu0"),),
        by="mu",
        title="Slope of the throughput against transmission probability",
    ),
    ShippedFigure(
        "p_success_vs_mu",
        "p_success",
        "mu",
        "The steady-state success probability against the threshold.",
        aims=[(AS_IN_PAPER | {"q0": 0.5}, "3")],
        extras=(WithoutZeros(),),
        leads=True,
    ),
    ShippedFigure(
        "p_success_vs_q0",
        "p_success",
        "q0",
        "The steady-state success probability against the transmission probability.",
        aims=[(AT_LOW_SNR | {"mu": 1}, "5a"), (AS_IN_PAPER | {"mu": 1}, "5b")],
        leads=True,
    ),
    ShippedFigure(
        "backoff_throughput_vs_mu",
        "backoff_throughput",
        "mu",
        "The throughput under backoff, at the fixed point with the highest success probability.",
        aims=[({"receiver": name} | AS_IN_PAPER, "") for name in RECEIVERS],
        extras=(WithoutZeros(), Reference("max_throughput", "No backoff, best $q_0$")),
        by="backoff",
        leads=True,
        title="Throughput under backoff against SINR threshold",
    ),
    ShippedFigure(
        "mean_age_vs_q0",
        "mean_age",
        "q0",
        "The mean age of information. It is least where the throughput is largest.",
        aims=[(AS_IN_PAPER | {"mu": 1}, "")],
        leads=True,
    ),
    ShippedFigure(
        "stable_range_vs_arrival_rate",
        "q0_min q0_max",
        "arrival_rate",
        "The queues are stable for every q₀ between a receiver's two lines.",
        aims=[(_AT_RATE_ONE, "")],
        leads=True,
        title="Stable range of q₀ against arrival rate",
    ),
    ShippedFigure(
        "mean_delay_vs_arrival_rate",
        "mean_delay",
        "arrival_rate",
        "The mean delay. A line ends where the queues become unstable.",
        aims=[(_AT_RATE_ONE | {"q0": 0.1}, "")],
        leads=True,
    ),
    ShippedFigure(
        "mean_delay_vs_q0",
        "mean_delay",
        "q0",
        "The mean delay, over the range of q₀ in which the queues are stable.",
        aims=[(_AT_RATE_ONE | {"arrival_rate": 0.01}, "")],
    ),
)

# The variables of each table, by the name of its file.
TABLES = {
    "mu0": ("mu0",),
    "optimum": ("max_sum_rate", "mu_opt", "q0_at_max", "throughput_at_max"),
    "rho0": ("rho0_db",),
    "mean_age": ("mean_age",),
    "constrained_optimum": (
        "constrained_max_sum_rate",
        "constrained_mu",
        "constrained_q0",
        "constrained_throughput",
        "constrained_p_success",
    ),
    "delay": ("is_stable", "queue_p_success", "access_delay", "mean_delay"),
    "stable_range": ("q0_min", "q0_max", "queue_root_count"),
}
# These also come in LaTeX, and with the paper's values beside the true ones.
PAPER_TABLES = {"rho0": "rho0_db", "mu0": "mu0"}


class OptimumVariables(NamedTuple):
    """Those from which the page sums up the largest sum rate."""

    rate: str
    place: tuple[str, str]  # its mu and q0
    bound: str
    columns: Mapping[str, str]  # of the table for one n and SNR, with their headings
    tables_across: tuple[tuple[str, str, str], ...]  # each one's variable, axis and caption
    simulated: tuple[str, str, str, str]  # the rate, its error, mu and q0


OPTIMUM = OptimumVariables(
    rate="max_sum_rate",
    place=("mu_opt", "q0_at_max"),
    bound="ergodic_capacity",
    columns={
        "max_sum_rate": "C (bit/s/Hz)",
        "mu_opt": "μ*",
        "q0_at_max": "q₀*",
        "throughput_at_max": "Packets a slot",
        "mu0": "μ₀",
        "rho0_db": "ρ₀ (dB)",
    },
    tables_across=(
        ("max_sum_rate", "rho_db", "The largest sum rate C in bit/s/Hz"),
        ("max_sum_rate", "n", "The largest sum rate C in bit/s/Hz"),
        ("mu_opt", "rho_db", "The best threshold μ*"),
        ("q0_at_max", "rho_db", "The best transmission probability q₀*"),
        ("mu0", "rho_db", "The threshold μ₀, up to which q₀ = 1 is best"),
        ("rho0_db", "n", "The SNR ρ₀ in dB, up to which every node should send in every slot"),
    ),
    simulated=("best_sum_rate", "best_sum_rate_stderr", "best_mu", "best_q0"),
)
