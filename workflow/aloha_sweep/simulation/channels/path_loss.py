"""Path loss of nodes that are uniform in a disc, relative to its edge."""

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.simulation.channels.law import Law
from aloha_sweep.simulation.variates.exponential import exp_of_multiple
from aloha_sweep.simulation.variates.source import Variates


def _factors(count: int, exponent: float, variates: Variates) -> FloatArray:
    """U**(-exponent / 2), since -ln U is exponential."""
    return exp_of_multiple(variates.exponential(count), exponent / 2)


LAW = Law("path_loss_exponent", _factors, is_small_scale=False)
