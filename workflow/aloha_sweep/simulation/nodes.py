"""The nodes of a network, as one value: groups, each with its own access policy.

The paper's model is one saturated group with no limit on its attempts.
"""

import math
from dataclasses import dataclass

# Under a limit beyond the first, a node is taken to succeed, and so start afresh, within about the
# second number of attempts. Where it does not, a simulation gives no drop rate.
_FAR_LIMIT, ATTEMPTS_TO_FORGET = 1000, 100


@dataclass(frozen=True)
class AccessPolicy:
    """When a node sends the packet at the head of its queue, and when it gives that packet up."""

    chances: tuple[float, ...]  # after 0, 1, ... failures. The last holds from there on.
    max_attempts: float = math.inf  # after so many failures, the packet is dropped
    # Whether the chances were given as a backoff. One of a single phase is the same policy as that
    # q0, but a seed has always given the two different draws.
    is_backoff: bool = False

    @property
    def has_limit(self) -> bool:
        return self.max_attempts < math.inf

    @property
    def phases(self) -> tuple[float, ...]:
        """The chances that a packet can reach before it is dropped."""
        return self.chances[: int(min(self.max_attempts, len(self.chances)))]

    @property
    def is_memoryless(self) -> bool:
        """Whether a node need not remember its failures."""
        return len(self.chances) == 1 and not self.has_limit

    @property
    def has_far_limit(self) -> bool:
        """Whether a warm-up as long as the limit would be too costly, and is seldom needed."""
        return _FAR_LIMIT < self.max_attempts < math.inf

    def slots_for(self, attempts: float) -> float:
        """The mean time that a packet takes to fail in every phase, and so many times in all."""
        if self.chances[0] == 0:
            return math.inf
        later_attempts = max(attempts - len(self.phases), 0)
        return sum(1 / chance for chance in self.phases) + later_attempts / self.phases[-1]

    @property
    def memory_slots(self) -> float:
        """About how long a saturated node takes to forget where it began."""
        if self.is_memoryless or self.chances[0] == 0:
            return 0.0
        if self.has_far_limit:
            return self.slots_for(ATTEMPTS_TO_FORGET)
        return self.slots_for(self.max_attempts if self.has_limit else 0)


@dataclass(frozen=True)
class Group:
    """Nodes that are alike."""

    n: int
    rho_db: float
    mu: float
    access: AccessPolicy
    arrival_rate: float | None = None  # with none, its nodes always have a packet

    @property
    def is_saturated(self) -> bool:
        return self.arrival_rate is None

    @property
    def may_grow(self) -> bool:
        """Whether its queues might. They cannot if even packets that always fail leave in time."""
        return bool(self.arrival_rate and self.arrival_rate >= self.least_departure_rate)

    @property
    def least_departure_rate(self) -> float:
        """Of a saturated node whose packets always fail."""
        return 1 / self.access.slots_for(self.access.max_attempts)

    @property
    def identity(self) -> str:
        """For the key of its draws. It leaves out mu, so that all thresholds can share them."""
        access = self.access
        numbers = self.n, self.rho_db, *access.phases, access.max_attempts, self.arrival_rate
        return ",".join("saturated" if x is None else f"{x + 0.0:.12g}" for x in numbers)


Nodes = tuple[Group, ...]


def present(nodes: Nodes) -> Nodes:
    """The groups that have any nodes."""
    return tuple(group for group in nodes if group.n)


def has_queues(nodes: Nodes) -> bool:
    return not all(group.is_saturated for group in nodes)


def is_memoryless(nodes: Nodes) -> bool:
    """Whether their slots are independent."""
    return all(group.is_saturated and group.access.is_memoryless for group in nodes)


def are_plain_queues(nodes: Nodes) -> bool:
    """Whether they are alike, and send with one chance until they succeed."""
    return len(nodes) == 1 and has_queues(nodes) and nodes[0].access.is_memoryless
