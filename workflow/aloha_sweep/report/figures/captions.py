"""The sentences that explain a figure. Its legend only names the curves."""

from collections.abc import Sequence

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.model.nature import Method, OperatingPoint
from aloha_sweep.model.variable import UPPER_BOUND
from aloha_sweep.report import words
from aloha_sweep.report.figures import style
from aloha_sweep.report.figures.series import (
    Series,
    advice,
    by_meaning,
    quantity_shown,
    receivers_of,
    x_shown,
)
from aloha_sweep.report.meaning import Meaning
from aloha_sweep.report.results import Source
from aloha_sweep.sweep.file.charts import Chart

PNG_FIELD = "Description"  # of a PNG file's metadata, which holds its caption
JUMPS = "A line breaks where the optimum jumps."
CUT_OFF = "Values far above the minimum are cut off."
PLUS_MINUS = "± is one standard error."
EDITED = "The values were edited after they were computed."
_IN_DOUBT = "The values come from a file that was edited."


def title(source: Source, chart: Chart) -> str:
    """Such as "Throughput against offered load, by residual interference"."""
    shown = [quantity_shown(source, chart, name) for name in chart.y]
    text = words.listed(list(map(words.full_name, shown)))
    text = words.capital(text) if shown[0].label or " " in shown[0].long_name else text
    text += f" against {words.short_name(x_shown(source, chart))}"
    if chart.x_variable:
        text += f", as the {words.short_name(source.axis(chart.x))} varies"
    by = [words.short_name(source.axis(axis)) for axis in chart.by if axis != RECEIVER.name]
    return text + f", by {words.listed(by)}" * bool(by)


def settings(source: Source, chart: Chart) -> dict[str, str]:
    """The value of each fixed axis as a label, without the scenario axes that change nothing."""
    found = {
        name: words.fixed_setting(source.axis(name), value)
        for name, value in chart.fixed.items()
        if value != source.axis(name).baseline
    }
    if RECEIVER.name in found and chart.y[0] in source.layouts[0].dims and not chart.is_simulated:
        found[RECEIVER.name] += source.meaning(chart.y[0], False).mark(chart.fixed[RECEIVER.name])
    return found


def setting_text(source: Source, chart: Chart) -> str:
    """Such as "Ordered SIC, n = 20, ρ = 0 dB"."""
    return words.plain(", ".join(settings(source, chart).values()))


def kind_of_analysis(meaning: Meaning, receiver: str | None) -> str:
    """What a receiver's analytic values are, to follow "The lines are". Empty if it is unknown."""
    if not (nature := meaning.under(receiver)):
        return ""
    if nature.method is Method.USERS_FORMULA:
        return "from a plug-in formula"
    if nature.is_approximate:
        return f"approximate ({words.assumptions(nature)})"
    return "exact"


def about_analysis(meaning: Meaning, receivers: Sequence[str], subject: str = "lines") -> str:
    """Such as "The lines of Capture are exact. Those of Ordered SIC (approx.) are ..."."""
    sharing: dict[str, list[str]] = {}
    for receiver in receivers or [""]:
        sharing.setdefault(kind_of_analysis(meaning, receiver), []).append(receiver)
    if len(sharing) == 1:
        return "".join(f"The {subject} are {kind}." for kind in sharing if kind)
    exact = sharing.pop("exact", None)
    sentences = [
        f"The {subject} of {words.listed([meaning.receiver_label(x) for x in names])} are {kind}."
        for kind, names in sharing.items()
    ]
    return " ".join(sentences + ["The others are exact."] * bool(exact))


def about_simulation(meaning: Meaning, subject: str = "Markers") -> str:
    point = meaning.nature.point if meaning.nature else OperatingPoint.GIVEN
    if point is OperatingPoint.FORMULAS_OPTIMUM:
        return f"{subject} are simulated at the formula's optimum, so they are not maxima."
    return f"{subject} are simulated{' optima' * (point is OperatingPoint.OPTIMUM)}."


def about_errors(meaning: Meaning, opening: str = "") -> str:
    """To follow simulated numbers."""
    if meaning.nature and meaning.nature.point is OperatingPoint.FORMULAS_OPTIMUM:
        opening = "The simulation ran at the formula's optimum, so its values are not maxima"
    return f"{opening}; {PLUS_MINUS}" if opening else f"Here {PLUS_MINUS}"


def about_values(meaning: Meaning, receivers: Sequence[str], is_beside_other: bool = False) -> str:
    """For a sentence or a table, which may have both an analysis and a simulation."""
    if meaning.is_simulated:
        return about_errors(meaning, "" if is_beside_other else "The values are simulated")
    return about_analysis(meaning, receivers, "analytic " * is_beside_other + "values")


def about_markers(meaning: Meaning, has_errors: bool) -> str:
    return about_simulation(meaning) + " Bars are one standard error." * has_errors


def about_remark(meaning: Meaning, remark: str) -> str:
    """Explains the marks of the cells that hold this remark in the place of a number."""
    if remark == UPPER_BOUND:
        return "A caret is a 95% upper bound, where none was seen."
    _, marks = edge_mark(meaning, remark)
    edge, whose = "top" if meaning.is_unbounded else "bottom", meaning.is_simulated
    return f"{marks} along the {edge}: {remark} in the {'simulation' if whose else 'analysis'}."


def edge_mark(meaning: Meaning, remark: str) -> tuple[str, str]:
    """The analysis has the first of the marks, and each verdict of a simulation has its own."""
    place = meaning.verdicts.index(remark) if remark in meaning.verdicts else 0
    return style.EDGE_MARKS[(1 + place % 3) * meaning.is_simulated]


def about_series(source: Source, chart: Chart, series: Sequence[Series], lines: str) -> list[str]:
    """What the lines, markers and marks are. `lines` names whatever shows the analysis."""
    sentences = []
    for meaning, drawn in by_meaning(series).items():
        if meaning.is_simulated:
            has_errors = any(each.error is not None for each in drawn)
            sentences.append(about_markers(meaning, has_errors))
        else:
            sentences.append(about_analysis(meaning, receivers_of(source, chart, drawn), lines))
        sentences += [EDITED] * meaning.is_edited + [_IN_DOUBT] * meaning.is_in_doubt
        sentences += [JUMPS] * any(each.has_jump for each in drawn)
        sentences += [about_remark(meaning, x) for each in drawn for x in each.distinct_remarks]
    if advice(source, chart):
        sentences.append("The true maximum needs precision in the sweep's simulation.")
    return sentences


def about_x_variable(source: Source, chart: Chart, series: Sequence[Series]) -> list[str]:
    """The variable along x may be approximate, or edited, where the one along y is not."""
    if chart.is_simulated:
        return []
    meaning = source.meaning(chart.x_variable, False, chart.select)
    receivers = receivers_of(source, chart, [x for x in series if not x.is_simulated])
    is_alike = meaning.nature == source.meaning(chart.y[0], False, chart.select).nature
    said = about_analysis(meaning, receivers, "values along x") * (not is_alike)
    return [said, *[EDITED] * meaning.is_edited]


def joined(sentences: Sequence[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, sentences)))


def no_values(remarks: Sequence[str]) -> str:
    """What an empty plot says."""
    said = " or ".join(dict.fromkeys(remarks))
    return f"Every point is {said}." if said else "No value exists here."
