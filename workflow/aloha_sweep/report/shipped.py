"""The figures that every report has, as far as its axes allow."""

from dataclasses import dataclass
from typing import Any

from aloha_sweep.receivers.registry import RECEIVERS

PAPER_N, PAPER_RHO_DB, LARGEST_N = 20, 20, 10**6


@dataclass(frozen=True)
class Kind:
    name: str
    variables: str
    x: str
    caption: str
    # The parameters to aim for, each with the number of the paper's figure that has them.
    aims: list[tuple[dict[str, Any], str]]
    extras: tuple[str, ...] = ()
    by: str = "receiver"
    needs_mu0: bool = False

    @property
    def y(self) -> tuple[str, ...]:
        return tuple(self.variables.split())


_N, _SNR, _LARGEST = {"n": PAPER_N}, {"rho_db": PAPER_RHO_DB}, {"n": LARGEST_N}
_BOTH, _LOW_SNR = _N | _SNR, _N | {"rho_db": 0}
_TWO_SNRS = [(_SNR, ""), ({"rho_db": 0}, "")]
_TRIM = ("without_zeros",)

# fmt: off
KINDS = [
    Kind("max_sum_rate_vs_snr", "max_sum_rate", "rho_db",
         "The largest sum rate C, over both the threshold μ and the transmission probability.",
         [(_N, "7"), (_LARGEST, "")]),
    Kind("max_sum_rate_vs_n", "max_sum_rate", "n",
         "The largest sum rate as the network grows. Thin lines are the limits for infinite n.",
         _TWO_SNRS, ("limits_in_n",)),
    Kind("n_mu_opt_vs_n", "mu_opt", "n",
         "The best threshold times n. It levels off where all nodes should send in every slot.",
         _TWO_SNRS, ("times_n", "limits_in_n")),
    Kind("n_mu0_vs_n", "mu0", "n", "The threshold μ₀, up to which q₀ = 1 is best, times n.",
         [(_SNR, "")], ("times_n", "limits_in_n"), needs_mu0=True),
    Kind("rho0_vs_n", "rho0_db", "n", "The SNR ρ₀, up to which the largest sum rate has q₀ = 1.",
         [({}, "")], ("limits_in_n",), needs_mu0=True),
    Kind("sum_rate_vs_mu", "sum_rate", "mu",
         "The sum rate at the best q₀. Stars are the optimiser's maxima, which no grid limits.",
         [(_LOW_SNR, "10a"), (_BOTH, "10b"), (_N | {"rho_db": 40}, "10c"), (_LARGEST | _SNR, "")],
         (*_TRIM, "through_maxima")),
    Kind("sum_rate_map", "sum_rate", "mu",
         "The sum rate at the best q₀ over SNR and threshold, with the best threshold μ* and μ₀.",
         [({"receiver": name} | _N, "") for name in RECEIVERS], ("rate_map",), by="rho_db"),
    Kind("mu_opt_vs_snr", "mu_opt", "rho_db",
         "The threshold μ* that gives the largest sum rate. A line breaks where it jumps, at ρ₀.",
         [(_N, "8a")], ("best_of_the_simulated",)),
    Kind("q0_at_max_vs_snr", "q0_at_max", "rho_db",
         "The transmission probability that gives the largest sum rate. It leaves 1 at ρ₀.",
         [(_N, "8b")]),
    Kind("throughput_at_max_vs_snr", "throughput_at_max", "rho_db",
         "The throughput at the largest sum rate.", [(_N, "11a")], ("collision_limit",)),
    Kind("sum_rate_and_capacity_vs_snr", "max_sum_rate", "rho_db",
         "The largest sum rate beside the ergodic sum capacity, which needs coordination. The "
         "capacity goes on rising where it leaves the figure.",
         [(_N, "11b")], ("collision_limit", "capacity")),
    Kind("mu_low_and_high_vs_snr", "mu_low mu_high", "rho_db",
         "The best threshold up to μ₀ (μₗ) and from μ₀ up (μₕ).",
         [(_N, "13a")], ("rho0",), needs_mu0=True),
    Kind("sum_rate_low_and_high_vs_snr", "sum_rate_low sum_rate_high", "rho_db",
         "The largest sum rate up to μ₀ (C₂) and from μ₀ up (C₁). They meet at ρ₀.",
         [(_N, "13b")], ("rho0",), needs_mu0=True),
    Kind("max_throughput_vs_mu", "max_throughput", "mu", "The throughput at the best q₀.",
         [(_BOTH, "6")], _TRIM),
    Kind("q0_opt_vs_mu", "q0_opt", "mu",
         "The transmission probability that gives the largest throughput. It leaves 1 at μ₀.",
         [(_BOTH, "")]),
    Kind("throughput_vs_q0", "throughput", "q0",
         "The throughput against the transmission probability.",
         [(_BOTH | {"mu": 0.05}, "9a"), (_BOTH | {"mu": 1}, "9b")]),
    Kind("throughput_slope_vs_q0", "throughput_slope", "q0",
         "The slope of the throughput, for thresholds around μ₀. Only above μ₀ does it reach 0.",
         [({"receiver": name} | _BOTH, {"ordered_sic": "12a", "unordered_sic": "12b"}.get(name, ""))
          for name in reversed(RECEIVERS) if name != "collision"], ("around_mu0",), by="mu"),
    Kind("p_success_vs_mu", "p_success", "mu",
         "The steady-state success probability against the threshold.",
         [(_BOTH | {"q0": 0.5}, "3")], _TRIM),
    Kind("p_success_vs_q0", "p_success", "q0",
         "The steady-state success probability against the transmission probability.",
         [(_LOW_SNR | {"mu": 1}, "5a"), (_BOTH | {"mu": 1}, "5b")]),
    Kind("poisson_throughput_vs_load", "poisson_throughput", "load",
         "The throughput when the number of packets in a slot is Poisson.",
         [(_SNR | {"mu": 1}, "")], _TRIM),
    Kind("poisson_loss_vs_load", "poisson_loss", "load",
         "The share of packets lost when the number in a slot is Poisson.",
         [(_SNR | {"mu": 1}, "")]),
    Kind("r_vs_mu", "r", "mu", "The chance that a packet is decoded in a slot with n packets.",
         [(_BOTH, "2")], _TRIM),
    Kind("r_vs_i", "r", "i", "The chance that a packet is decoded when i others share its slot.",
         [({"rho_db": 0, "mu": 1}, "4a"), (_SNR | {"mu": 1}, "4b"), (_SNR | {"mu": 0.15}, "")],
         _TRIM),
    Kind("backoff_throughput_vs_mu", "backoff_throughput", "mu",
         "The throughput under backoff, at the fixed point with the highest success probability.",
         [({"receiver": name} | _BOTH, "") for name in RECEIVERS], (*_TRIM, "without_backoff"),
         by="backoff"),
]
# fmt: on
