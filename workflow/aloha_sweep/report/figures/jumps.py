"""Where the best threshold jumps from one peak of the sum rate to another.

A line between two cells on different peaks would show optima that do not exist, so figures break
it. The stored cells alone cannot tell a jump from a steep rise. Each built-in receiver therefore
declares where its optimum jumps, and only the other cases are judged by the size of the step.
"""

from collections.abc import Callable

import numpy as np

from aloha_sweep.base.axes import MU, RHO_DB, N
from aloha_sweep.cubes.grid import Layout
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.report.defaults import optimum_located_by
from aloha_sweep.report.figures.descriptions import CurveReader, Steps

StepFinder = Callable[[Receiver, CurveReader, str], Steps]  # the last argument is the x axis

_SAME = 1e-9  # relative
# A step stands out if it changes mu by this factor, and is so many times as steep as the next.
_LEAST_JUMP, _STEEPER = 1.5, 4
_FAR_JUMP = 10  # a factor on mu


def _pairs(values: np.ndarray) -> np.ndarray:
    """The left and the right cell of each step, along a new first dimension."""
    return np.stack([values[..., :-1], values[..., 1:]])


def _is_steepest(heights: np.ndarray, x: np.ndarray) -> np.ndarray:
    slopes = np.abs(np.diff(heights) / np.diff(x))
    padded = np.pad(slopes, [(0, 0)] * (heights.ndim - 1) + [(1, 1)], constant_values=np.nan)
    return slopes > _STEEPER * np.fmax(padded[..., :-2], padded[..., 2:])


def _stands_out(mu: np.ndarray, x: np.ndarray) -> np.ndarray:
    """On a linear and on a log scale alike, since a smooth curve may look steep on one of them."""
    is_large = np.abs(np.diff(np.log(mu))) > np.log(_LEAST_JUMP)
    return is_large & _is_steepest(mu, x) & _is_steepest(np.log(mu), x)


def _steps_of_named_optimum(mu: np.ndarray, x: np.ndarray) -> Steps:
    """A fall to a far lower peak is never steep on a linear scale, where that peak is near zero."""
    is_far = np.abs(np.diff(np.log(mu))) > np.log(_FAR_JUMP)
    return Steps(_stands_out(mu, x) | (is_far & _is_steepest(np.log(mu), x)))


def _places(read: CurveReader, along: str) -> np.ndarray:
    return np.log(read(along)) if along == N.name else read(along)


def _changes_peak(
    receiver: Receiver, read: CurveReader, along: str, mu: np.ndarray, is_low: np.ndarray
) -> np.ndarray:
    """Whether the threshold `mu` jumps. `is_low` says where it has not passed mu0."""
    mu0, (is_left_low, is_right_low) = read("mu0"), _pairs(is_low)
    if np.isnan(mu0).all():  # the receiver has none, or the variable was taken out of its cube
        return _stands_out(mu, _places(read, along)) & receiver.has_mu0
    crosses = (is_left_low != is_right_low) & np.isfinite(_pairs(mu0)).all(0)

    def past_mu0(values: np.ndarray) -> np.ndarray:
        return np.where(is_left_low, values[..., 1:], values[..., :-1])

    if receiver.slides_below_db is None:
        # An optimum that has slid through mu0 leaves no peak behind it.
        has_slid = past_mu0(read("mu_low") / mu0) > 1 - _SAME
        return (crosses & ~has_slid) | _stands_out(mu, _places(read, along))
    crossing_db = _pairs(read(RHO_DB.name)).mean(0)
    if along == RHO_DB.name:
        rho0_db = past_mu0(read("rho0_db"))
        crossing_db = np.where(np.isnan(rho0_db), crossing_db, rho0_db)
    jumps = crosses & (crossing_db >= receiver.slides_below_db)
    ends = np.where(_pairs(is_low), past_mu0(mu0), _pairs(mu))
    fewest_nodes = _pairs(read(N.name)).min(0)
    for valley, most_nodes in receiver.valleys.items():
        jumps |= (ends.min(0) < valley) & (valley < ends.max(0)) & (fewest_nodes <= most_nodes)
    return jumps


def _corner(read: CurveReader, along: str, on_low_peak: np.ndarray) -> tuple[np.ndarray, ...]:
    """The low peak is stored on both sides of rho0, so its own line leads up to rho0."""
    (left, right), (start, end) = _pairs(read(RHO_DB.name)), _pairs(on_low_peak)
    rho0_db = read("rho0_db")[..., 1:]
    is_between = (along == RHO_DB.name) & (left < rho0_db) & (rho0_db < right)
    x = np.where(is_between, rho0_db, np.nan)
    return x, start + (end - start) * (x - left) / (right - left)


def _optimum_jumps(receiver: Receiver, read: CurveReader, along: str) -> np.ndarray:
    return _changes_peak(receiver, read, along, read("mu_opt"), read("q0_at_max") == 1)


def _of_optimum(on_low_peak: Callable[[CurveReader], np.ndarray]) -> StepFinder:
    def steps(receiver: Receiver, read: CurveReader, along: str) -> Steps:
        corner = _corner(read, along, on_low_peak(read))
        return Steps(_optimum_jumps(receiver, read, along), *corner)

    return steps


def _steps_of_sum_rate(receiver: Receiver, read: CurveReader, along: str) -> Steps:
    """The sum rate itself never jumps, but it has a corner if the optimum jumps at rho0."""
    x, y = _corner(read, along, read("sum_rate_low"))
    has_corner = _pairs(read("mu_low") / read("mu0"))[1] < 1 - _SAME
    return Steps(np.zeros(x.shape, bool), np.where(has_corner, x, np.nan), y)


def _steps_of_mu_high(receiver: Receiver, read: CurveReader, along: str) -> Steps:
    """It stays at mu0 until a peak beyond mu0 is higher."""
    mu = read("mu_high")
    return Steps(_changes_peak(receiver, read, along, mu, mu <= read("mu0") * (1 + _SAME)))


def _steps_under_constraints(receiver: Receiver, read: CurveReader, along: str) -> Steps:
    """A constraint moves the peaks, so what the receiver declares holds only where it is slack."""
    mu, q0 = read("constrained_mu"), read("constrained_q0")
    is_free = _pairs(np.isclose(mu, read("mu_opt"), rtol=_SAME, atol=0)).all(0)
    bound = _stands_out(mu, _places(read, along))
    if receiver.slides_below_db == -np.inf:  # its peak with q0 = 1 always stands apart
        bound |= np.diff(q0 == 1)
    jumps = np.where(is_free, _optimum_jumps(receiver, read, along), bound)
    # Among a list of code rates, every change of the rate is a jump.
    return Steps(np.where(read("code_rates")[..., 1:] > 0, np.diff(mu) != 0, jumps))


_STEP_FINDERS: dict[str, StepFinder] = {
    "max_sum_rate": _steps_of_sum_rate,
    "mu_opt": _of_optimum(lambda read: read("mu_low")),
    "q0_at_max": _of_optimum(lambda read: np.ones_like(read("mu_low"))),
    "throughput_at_max": _of_optimum(
        lambda read: read("sum_rate_low") / np.log2(1 + read("mu_low"))
    ),
    "mu_high": _steps_of_mu_high,
    **{
        f"constrained_{x}": _steps_under_constraints
        for x in ("mu", "q0", "throughput", "p_success")
    },
}


def step_finder(name: str, layout: Layout) -> StepFinder | None:
    """For a variable of the analysis. None if its curves neither jump nor turn."""
    threshold = f"{optimum_located_by(name, layout)}_{MU.name}"
    if name in _STEP_FINDERS or threshold not in layout.dims:
        return _STEP_FINDERS.get(name)
    # The place of a user's named optimum.
    return lambda _, read, along: _steps_of_named_optimum(read(threshold), _places(read, along))
