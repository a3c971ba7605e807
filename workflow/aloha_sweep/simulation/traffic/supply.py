"""Keeping `Outcomes` supplied from a link, in bounded memory."""

from aloha_sweep.base.progress import report_if_due
from aloha_sweep.simulation.link import Link
from aloha_sweep.simulation.traffic.outcomes import Outcomes
from aloha_sweep.simulation.variates.source import Variates
from aloha_sweep.simulation.variates.streams import State

# Batches double, so that few outcomes are left unused, and few calls are made.
_FIRST_PACKETS, _MAX_PACKETS = 2**10, 2**15
_STORED_PACKETS = 2**23


class Supply:
    def __init__(self, link: Link, mu: float, nodes: int, key: State) -> None:
        self._link, self._mu, self._key = link, mu, key
        self.outcomes = Outcomes.empty(nodes, _STORED_PACKETS + nodes)
        self._batches: dict[int, slice] = {}  # by number of packets: where the last one lies
        self._used = self._refills = 0

    def refill(self, packets: int) -> None:
        """Make more slots that hold so many packets."""
        report_if_due()  # one run can take minutes
        batch = self._batches.get(packets, slice(0, 0))
        last_size = batch.stop - batch.start
        slots = max(min(max(2 * last_size, _FIRST_PACKETS), _MAX_PACKETS) // packets, 1)
        if slots * packets != last_size:
            batch = self._batches[packets] = self._allocate(slots * packets)
        self._refills += 1
        variates = Variates(self._key, self._refills)
        is_decoded = self._link.decode((slots, packets), self._mu, variates)
        self.outcomes.is_decoded[batch] = is_decoded.ravel()
        self.outcomes.unused[packets] = batch.start
        self.outcomes.end[packets] = batch.stop

    def _allocate(self, size: int) -> slice:
        if self._used + size > self.outcomes.is_decoded.size:
            # Outcomes that nobody has looked at can be dropped without bias.
            self.outcomes.unused[list(self._batches)] = 0
            self.outcomes.end[list(self._batches)] = 0
            self._batches.clear()
            self._used = 0
        self._used += size
        return slice(self._used - size, self._used)
