"""What the public functions return. Each field is a float, or an array in the arguments' shape."""

from dataclasses import dataclass
from typing import Any

Values = Any


@dataclass(frozen=True)
class MaxThroughput:
    """What `max_throughput` returns. It is as exact as the receiver.

    Attributes
    ----------
    throughput : float or numpy.ndarray
        The most packets decoded in a slot, on average.
    q0 : float or numpy.ndarray
        The transmission probability that gives it.

    Examples
    --------
    >>> round(max_throughput("collision", n=20, rho_db=20, mu=1).q0, 4)
    0.05
    """

    throughput: Values
    q0: Values


@dataclass(frozen=True)
class MaxSumRate:
    """What `max_sum_rate` returns. It is as exact as the receiver, and NaN if nothing is feasible.

    Attributes
    ----------
    sum_rate : float or numpy.ndarray
        The largest sum rate C, in bit/s/Hz.
    mu, q0 : float or numpy.ndarray
        The SINR threshold, linear, and the transmission probability that give it.
    throughput : float or numpy.ndarray
        Packets decoded in a slot there.
    mu0 : float or numpy.ndarray
        The threshold up to which q0 = 1 is best. This and the rest are NaN for ``collision``, for
        n = 1, and under a constraint.
    mu_low, sum_rate_low : float or numpy.ndarray
        The best threshold up to `mu0`, and its sum rate.
    mu_high, sum_rate_high : float or numpy.ndarray
        The best threshold from `mu0` up, and its sum rate.

    Examples
    --------
    >>> best = max_sum_rate("ordered_sic_exact", n=1000, rho_db=20)
    >>> round(best.sum_rate, 5), best.mu == best.mu_low
    (4.41638, True)
    """

    sum_rate: Values
    mu: Values
    q0: Values
    throughput: Values
    mu0: Values
    mu_low: Values
    mu_high: Values
    sum_rate_low: Values
    sum_rate_high: Values


@dataclass(frozen=True)
class LargeNLimit:
    """What `large_n_limit` returns. It is exact for infinitely many nodes that all send.

    Attributes
    ----------
    sum_rate : float or numpy.ndarray
        The largest sum rate, in bit/s/Hz.
    n_mu : float or numpy.ndarray
        n times the SINR threshold that gives it. A finite network does best a little below it.
    p_success : float or numpy.ndarray
        The share of the packets that are decoded there.

    Examples
    --------
    >>> round(large_n_limit("capture").p_success, 4)
    0.3679
    """

    sum_rate: Values
    n_mu: Values
    p_success: Values


@dataclass(frozen=True)
class CollisionLimit:
    """What `collision_limit` returns. It is exact for infinitely many nodes.

    Attributes
    ----------
    sum_rate : float or numpy.ndarray
        The largest sum rate, in bit/s/Hz.
    mu : float or numpy.ndarray
        The SNR threshold that gives it, linear.
    throughput : float or numpy.ndarray
        Packets decoded in a slot there, 1/e at most.

    Examples
    --------
    >>> round(collision_limit(rho_db=20).throughput, 2)
    0.28
    """

    sum_rate: Values
    mu: Values
    throughput: Values


@dataclass(frozen=True)
class SteadyState:
    """What `steady_state` returns. It is an approximation, which takes the nodes as independent.

    Attributes
    ----------
    p_success : float or numpy.ndarray
        The success probability at the fixed point that has the highest.
    throughput : float or numpy.ndarray
        Packets decoded in a slot there.
    distribution : numpy.ndarray
        The chance of each state of a packet there, on a last axis: T, 0, ..., K.
    root_count : int or numpy.ndarray
        The number of fixed points.
    p_success_roots, throughput_roots : numpy.ndarray
        The values at every fixed point, on a last axis that is padded with NaN.
    drop_rate : float or numpy.ndarray
        The share of packets that are dropped at `max_attempts`, at the first fixed point.

    Examples
    --------
    >>> steady_state("capture", n=20, rho_db=20, mu=1, q=[0.5, 0.1]).root_count
    1
    """

    p_success: Values
    throughput: Values
    distribution: Values
    root_count: Values
    p_success_roots: Values
    throughput_roots: Values
    drop_rate: Values = 0.0


@dataclass(frozen=True)
class SimulatedMaxSumRate:
    """A receiver's own optimum, found by simulation. Where nothing is feasible, all is NaN.

    Attributes
    ----------
    sum_rate : float or numpy.ndarray
        The largest sum rate in bit/s/Hz, measured on draws that the search never saw.
    stderr : float or numpy.ndarray
        The standard error of `sum_rate`. It allows for a slightly wrong `mu` and `q0`.
    mu : float or numpy.ndarray
        The best SINR threshold, linear. A peak is flat, so it is far less certain than the rate.
    q0 : float or numpy.ndarray
        The best transmission probability.
    throughput : float or numpy.ndarray
        Packets decoded in a slot at that `mu` and `q0`.

    Examples
    --------
    >>> best = simulate_max_sum_rate("capture", n=20, rho_db=20, precision=0.01)
    >>> abs(best.sum_rate - 1.4367) < 4 * best.stderr
    True
    """

    sum_rate: Values
    stderr: Values
    mu: Values
    q0: Values
    throughput: Values


@dataclass(frozen=True)
class Simulated:
    """Estimates from a simulation, with their standard errors.

    If all slots came out alike, there is no scatter to measure, and the error is a 95% bound. If
    only a few came out otherwise, it is widened, so that three errors still cover the truth.

    Attributes
    ----------
    throughput, stderr : float or numpy.ndarray
        Packets decoded in a slot.
    p_success, p_success_stderr : float or numpy.ndarray
        The share of transmissions that were decoded. NaN if nothing was sent.
    sum_rate, sum_rate_stderr : float or numpy.ndarray
        The throughput times the code rate log2(1 + mu), in bit/s/Hz.

    Examples
    --------
    >>> found = simulate("capture", n=2, rho_db=10, mu=1, q0=1)
    >>> round(found.throughput, 1), round(found.stderr, 3)
    (0.9, 0.001)
    """

    throughput: Values
    stderr: Values
    p_success: Values
    p_success_stderr: Values
    sum_rate: Values
    sum_rate_stderr: Values


@dataclass(frozen=True)
class SimulatedLoad(Simulated):
    """Simulated under Poisson load: the throughput, `p_success` and sum rate, and the loss.

    Attributes
    ----------
    loss : float or numpy.ndarray
        The share of the packets sent that were not decoded. NaN if nothing was sent.
    loss_stderr : float or numpy.ndarray
        Its standard error. Where no packet was lost, `loss` is 0 and this is the 95% upper bound
        on it: report "below `loss_stderr`".

    Examples
    --------
    >>> found = simulate("ordered_sic", load=1, rho_db=90, mu=0.01)
    >>> found.loss, found.loss_stderr < 0.001
    (0.0, True)
    """

    loss: Values
    loss_stderr: Values


@dataclass(frozen=True)
class SimulatedQueues(Simulated):
    """Simulated with real queues: the throughput, `p_success` and sum rate, and the delay.

    Attributes
    ----------
    mean_delay, mean_delay_stderr : float or numpy.ndarray
        Slots from a packet's arrival to its success, 1 at least. NaN unless `is_settled`. The
        error allows for the correlation between slots.
    is_growing : bool or numpy.ndarray
        Whether more arrives than the saturated network carries, beyond doubt. The other estimates
        are then those of the saturated network, where growing queues end up.
    is_settled : bool or numpy.ndarray
        Whether the queues are stable beyond doubt, and the run was long enough to give a delay.
        If neither this nor `is_growing` holds, every estimate is NaN, and more slots may decide.

    Examples
    --------
    >>> found = simulate("capture", n=2, rho_db=10, mu=1, q0=1, arrival_rate=0.3)
    >>> found.is_settled, round(found.mean_delay, 1)
    (True, 1.8)
    """

    mean_delay: Values
    mean_delay_stderr: Values
    is_growing: Values
    is_settled: Values


@dataclass(frozen=True)
class SimulatedDrops(Simulated):
    """Simulated with a limit on attempts: the throughput, `p_success` and sum rate, and the drops.

    Attributes
    ----------
    drop_rate, drop_rate_stderr : float or numpy.ndarray
        The share of packets that are dropped. Where none was, the error is the 95% upper bound on
        it. With no limit, both are 0.

    Examples
    --------
    >>> found = simulate("capture", n=2, rho_db=10, mu=1, q0=1, max_attempts=2)
    >>> round(found.drop_rate, 2)
    0.3
    """

    drop_rate: Values
    drop_rate_stderr: Values


@dataclass(frozen=True)
class SimulatedDeadlines(SimulatedDrops, SimulatedQueues):
    """Simulated with real queues: all of `SimulatedQueues` and `SimulatedDrops`, and the tail.

    `mean_delay` is over the packets that are delivered. Queues are stable if packets leave them,
    delivered or dropped, faster than they arrive.

    Attributes
    ----------
    deadline_miss, deadline_miss_stderr : float or numpy.ndarray
        The share of packets that are not delivered within `deadline` slots of their arrival.
        Dropped packets miss. Where none missed, the error is the 95% upper bound on it. Both are
        NaN unless `is_settled`, and without a `deadline`.

    Examples
    --------
    >>> found = simulate("capture", n=1, rho_db=90, mu=1, q0=0.8, arrival_rate=0.5, deadline=[1, 3])
    >>> found.deadline_miss.round(1).tolist()
    [0.4, 0.1]
    """

    deadline_miss: Values
    deadline_miss_stderr: Values


@dataclass(frozen=True)
class SimulatedGroups(SimulatedDrops):
    """Simulated groups of nodes: the whole network's estimates, each group's, and the fairness.

    Those of the groups have a last axis for the group, in the order given. A group with no nodes
    has a throughput and a rate of 0, and NaN for the rest.

    Attributes
    ----------
    group_throughput, group_throughput_stderr : numpy.ndarray
        A group's packets decoded in a slot.
    group_p_success, group_p_success_stderr : numpy.ndarray
        The share of its transmissions that were decoded.
    group_sum_rate, group_sum_rate_stderr : numpy.ndarray
        Its throughput times its own code rate, in bit/s/Hz. `sum_rate` is their sum.
    group_drop_rate, group_drop_rate_stderr : numpy.ndarray
        The share of its packets that were dropped.
    fairness, fairness_stderr : float or numpy.ndarray
        Jain's index of the nodes' own rates x: (sum x)**2 / (n sum x**2). It is 1 if all are equal,
        and NaN if nothing was decoded.

    Examples
    --------
    >>> near, far = {"n": 10, "rho_db": 20}, {"n": 40, "rho_db": 5}
    >>> found = simulate("capture", groups={"near": near, "far": far}, mu=1, q0=0.02)
    >>> found.group_throughput.round(1).tolist(), round(found.fairness, 1)
    ([0.2, 0.3], 0.9)
    """

    group_throughput: Values
    group_throughput_stderr: Values
    group_p_success: Values
    group_p_success_stderr: Values
    group_sum_rate: Values
    group_sum_rate_stderr: Values
    group_drop_rate: Values
    group_drop_rate_stderr: Values
    fairness: Values
    fairness_stderr: Values


@dataclass(frozen=True)
class SimulatedGroupQueues(SimulatedGroups, SimulatedDeadlines):
    """Simulated groups with queues: all of `SimulatedGroups` and `SimulatedDeadlines`, and more.

    The network's delay and misses are over the groups that have queues, and exist only if none of
    those is growing. A group whose queues have settled has its own even then.

    Attributes
    ----------
    group_mean_delay, group_mean_delay_stderr : numpy.ndarray
        Slots from arrival to success, over a group's delivered packets.
    group_deadline_miss, group_deadline_miss_stderr : numpy.ndarray
        The share of its packets that are not delivered within the `deadline`.
    group_is_growing, group_is_settled : numpy.ndarray
        Each group's verdicts. A saturated group has neither.

    Examples
    --------
    >>> groups = {"urgent": {"n": 2, "q0": 0.5}, "patient": {"n": 8, "q0": 0.1}}
    >>> found = simulate("ordered_sic", groups=groups, rho_db=20, mu=0.1, arrival_rate=0.02)
    >>> found.group_mean_delay.round().tolist()
    [2.0, 12.0]
    """

    group_mean_delay: Values
    group_mean_delay_stderr: Values
    group_deadline_miss: Values
    group_deadline_miss_stderr: Values
    group_is_growing: Values
    group_is_settled: Values


@dataclass(frozen=True)
class Optimized:
    """What `optimize` returns. It is as exact as its variables, or simulated.

    Attributes
    ----------
    value : float or numpy.ndarray
        The best value of the objective. It is NaN where nothing is feasible, and so is all else.
    stderr : float or numpy.ndarray
        Its standard error, which is 0 for the analysis. It allows for a slightly wrong `at`.
    at : dict
        The best point: a value for each searched axis, by its name.
    on_bound : tuple of str
        The searched axes that ended on a bound, at any point.
    limited, limited_stderr : dict
        The value there of each variable that has a limit, and its standard error.

    Examples
    --------
    >>> best = optimize("collision", maximize="throughput", over="q0", n=20, rho_db=20, mu=1)
    >>> round(best.at["q0"], 4), best.on_bound
    (0.05, ())
    """

    value: Values
    stderr: Values
    at: dict[str, Values]
    on_bound: tuple[str, ...]
    limited: dict[str, Values]
    limited_stderr: dict[str, Values]
