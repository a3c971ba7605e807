"""Which scale, limits and ticks suit the data of an axis."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.errors import InputError
from aloha_sweep.report import words

LINEAR, LOG = "linear", "log"
LOG_WITH_ZERO = "symlog"  # linear from zero to the first positive value
EVEN = "even"  # names and infinity have no place on a scale, so all values stand evenly apart
# The ticks within a decade, each set with the widest ratio of the axis's ends that it serves.
LOG_TICK_DIGITS = (((1, 1.5, 2, 3, 5, 7), 8), ((1, 2, 5), 300), ((1, 3), 300))
_LOG_X_RATIO = 8  # of the highest value to the lowest, from which x may be on a log scale


@dataclass(frozen=True)
class YRule:
    """How a variable's values choose its y axis. The explorer's script applies the same rule."""

    always_log: bool = False
    log_from_ratio: float | None = None  # of the highest value to the lowest
    deepest: float = 1e-15  # of the highest value, on an axis that is always log
    # A delay or an age can grow so far that no minimum would show. If the highest value is this
    # many times the highest of the curves' minima, the axis ends at `cut_to_ratio` times it.
    cut_from_ratio: float | None = None
    cut_to_ratio: float = 100


@dataclass(frozen=True)
class Scale:
    kind: str
    low: float | None = None  # None leaves that end to the data
    high: float | None = None
    first_positive: float = 1  # where LOG_WITH_ZERO turns from linear to log


def y_rule(of: NumberSpec) -> YRule:
    return YRule(
        always_log=getattr(of, "always_log", False),
        log_from_ratio=30 if of.log else None,
        cut_from_ratio=1000 if of.log and of.may_be_infinite else None,
    )


def y_scale(rule: YRule, curves: Sequence[np.ndarray], asked: str = "") -> Scale:
    """For curves with these heights. `asked` is the kind of scale that the user chose, if any."""
    wants_log = asked == LOG or (rule.always_log and not asked)
    curves = [y[np.isfinite(y) & ((y > 0) | (not wants_log))] for y in curves]
    if not (curves := [y for y in curves if y.size]):
        return Scale(LINEAR)
    minima = [float(y.min()) for y in curves]
    low, high = min(minima), max(float(y.max()) for y in curves)
    is_wide = bool(rule.log_from_ratio and low > 0 and high > rule.log_from_ratio * low)
    kind = asked or (LOG if wants_log or is_wide else LINEAR)
    if rule.cut_from_ratio and low > 0 and high > rule.cut_from_ratio * max(minima):
        return Scale(kind, low, rule.cut_to_ratio * max(minima))
    if kind == LOG and rule.always_log:  # an error bar may reach down to zero, but the axis cannot
        return Scale(kind, max(min(low, high / 2), high * rule.deepest))
    return Scale(kind)


def _widest_gap(places: np.ndarray) -> float:
    return float(np.diff(places).max() / (places[-1] - places[0]))


def x_scale(of: NumberSpec, values: Sequence[Any], asked: str = "") -> Scale:
    """A log scale if the values lie more evenly on it, as those of a geometric grid do."""
    if any(words.is_name(value) or math.isinf(value) for value in values):
        if asked:
            raise InputError(f"xscale: {of.name} holds names or inf, which no {asked} scale has")
        return Scale(EVEN)
    x = np.unique(np.array(values, float))
    if asked == LOG and x[0] <= 0:
        cause = f"a log scale has no place for {of.name} = {x[0]:g}"
        raise InputError(f"xscale: {cause}. Select its positive values.")
    positive = x[x > 0]
    if asked or of.units == "dB" or x[0] < 0 or positive.size < 2:
        return Scale(asked or LINEAR)
    if positive[-1] < _LOG_X_RATIO * positive[0]:
        return Scale(LINEAR)
    if positive.size == 2:  # two values show no spacing, so the declaration decides
        is_geometric = of.log
    else:
        # An axis that usually has a log scale leaves it only for a grid far from geometric.
        is_geometric = _widest_gap(np.log(positive)) < _widest_gap(positive) * (2 if of.log else 1)
    if not is_geometric:
        return Scale(LINEAR)
    return Scale(LOG if x[0] > 0 else LOG_WITH_ZERO, first_positive=float(positive[0]))


def place_with_zero(x: Any, first_positive: float) -> Any:
    """Where values lie on a LOG_WITH_ZERO scale, in decades. Zero is half a decade to the left."""
    ratio = np.asarray(x, float) / first_positive
    return np.where(ratio < 1, (ratio - 1) / 2, np.log10(np.maximum(ratio, 1)))


def value_with_zero(place: Any, first_positive: float) -> Any:
    """The inverse of `place_with_zero`."""
    place = np.asarray(place, float)
    return first_positive * np.where(place < 0, 2 * place + 1, 10 ** np.clip(place, 0, 300))


def _log_tick_choices(low: float, high: float) -> Iterator[list[float]]:
    """Round values for a log axis, in ever sparser sets."""
    decades = range(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 307) + 1)
    for digits, widest in LOG_TICK_DIGITS:
        if high < widest * low:
            yield [float(f"{digit}e{power}") for power in decades for digit in digits]
    for stride in (1, 2, 3, 5, 10, 20, 50, 100):
        yield [float(f"1e{power}") for power in decades if power % stride == 0]


def log_ticks(low: float, high: float, fit: Callable[[list[float]], bool]) -> list[float]:
    """The densest round values from `low` to `high` whose labels `fit`."""
    for choice in _log_tick_choices(low, high):
        if fit(ticks := [x for x in choice if low * (1 - 1e-9) <= x <= high * (1 + 1e-9)]):
            return ticks
    return []


def log_tick_labels(ticks: Sequence[float]) -> list[tuple[str, int | None]]:
    """Each as its digits, and its power of ten if plain numbers would be long."""
    if all(x == 0 or 1e-3 <= x <= 1e4 for x in ticks):
        return [(f"{x:.10g}", None) for x in ticks]
    labels: list[tuple[str, int | None]] = []
    for x in ticks:
        digits, power = f"{x:.6e}".split("e")
        times_ten = "10" if float(digits) == 1 else f"{float(digits):g}×10"
        labels.append((times_ten, int(power)) if x else ("0", None))
    return labels


def labels_fit(places: Sequence[float], letters: Sequence[float]) -> bool:
    """Whether labels of these widths stay apart, at places that are measured in letters too."""
    pairs = itertools.pairwise(zip(places, letters, strict=True))
    return all(abs(b - a) >= (width_a + width_b) / 2 + 1 for (a, width_a), (b, width_b) in pairs)


def letters_in(label: tuple[str, int | None]) -> float:
    digits, power = label
    return len(digits) + ("×" in digits) + (0 if power is None else 0.8 * len(str(power)))
