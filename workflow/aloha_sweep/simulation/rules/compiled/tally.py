"""Adding up slots inside a kernel."""

from aloha_sweep.base.arrays import IntArray
from aloha_sweep.base.jit import inner_kernel


@inner_kernel
def tally(sums: IntArray, threshold: int, senders: int, decoded: int) -> None:
    """The rows of `sums` are the last three arguments of `counts_of_slots`."""
    sums[0, threshold] += decoded
    sums[1, threshold] += decoded * decoded
    sums[2, threshold] += decoded * senders
