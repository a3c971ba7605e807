"""What each of the paper's figures shows. It brings in the collision model only for Figure 11."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from aloha_sweep.base.axes import Limits
from aloha_sweep.report.figures.descriptions import PAPER_N

_SIC = ("unordered_sic", "ordered_sic")
_WITH_CAPTURE = ("capture", *_SIC)
_RECEIVERS = {"collision", *_WITH_CAPTURE}


@dataclass(frozen=True)
class Panel:
    receivers: tuple[str, ...] = _WITH_CAPTURE  # with a curve each; none if it fixes the receiver
    has_markers: bool = False
    ranges: Mapping[str, Limits] = field(default_factory=dict)  # drawn whole, even where flat

    def suits(self, receivers: Collection[str]) -> bool:
        """A sweep with other receivers is there to compare those."""
        return not self.receivers or {*self.receivers} <= {*receivers} <= _RECEIVERS


# Figure 11 has the collision model of equations (35) and (36), which is its limit in n.
PANELS = {
    **dict.fromkeys(("2", "3", "6", "7", "8a", "8b", "11a", "11b"), Panel()),
    **dict.fromkeys(("4a", "4b"), Panel(_SIC, True, {"i": (0, PAPER_N - 1)})),
    **dict.fromkeys(("5a", "5b", "9a", "9b", "10a", "10b", "10c"), Panel(has_markers=True)),
    **dict.fromkeys(("12a", "12b"), Panel(())),
    **dict.fromkeys(("13a", "13b"), Panel(_SIC)),
}
