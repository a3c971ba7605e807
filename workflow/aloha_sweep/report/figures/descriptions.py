"""How a quantity describes the figures that every report has, as far as its axes allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

PAPER_N, PAPER_RHO_DB, LARGEST_N = 20, 20, 10**6

# Parameters to aim for.
AT_N = {"n": PAPER_N}
AT_SNR = {"rho_db": PAPER_RHO_DB}
AT_LARGEST_N = {"n": LARGEST_N}
AS_IN_PAPER = AT_N | AT_SNR
AT_LOW_SNR = AT_N | {"rho_db": 0}


@dataclass(frozen=True)
class DefaultFigure:
    name: str
    variables: str  # with spaces between them
    x: str
    caption: str
    # The parameters to aim for, each with the number of the paper's figure that has them.
    aims: Sequence[tuple[dict[str, Any], str]]
    extras: tuple[str, ...] = ()  # functions in `report.figures.extras`
    by: str = "receiver"
    needs_mu0: bool = False

    @property
    def y(self) -> tuple[str, ...]:
        return tuple(self.variables.split())
