"""The decorators that mark a user's function."""

from collections.abc import Callable
from typing import Any

from aloha_sweep.plugins.functions import FORMULA
from aloha_sweep.plugins.marking import UsersReceiver, define_receiver, marked


def receiver(function: Callable[..., Any]) -> UsersReceiver:
    """Make a receiver from a formula for r_i. Use it as a decorator.

    r_i is the chance that a packet is decoded when i others share its slot. Every analytic result
    follows from it, through the paper's (25).

    Parameters
    ----------
    function : callable
        ``function(i, rho, mu)`` returns r_i, from 0 to 1, in the shape of ``i``.

        i
            An array of whole numbers from 0 up. They need not start at 0 or be consecutive, and
            each r_i must follow from its own i alone.
        rho
            The mean received SNR, linear.
        mu
            The SINR threshold, linear.

    Returns
    -------
    receiver
        It has the function's name, and can still be called as the function. Give it, or its name,
        to any analytic function or under ``receivers`` in a sweep. It cannot be simulated.

    Raises
    ------
    ValueError
        If the function has other parameters, or the name of a built-in receiver. In use, if it
        raises, returns no probability, or gives another r_i beside other values of i. The message
        names its file, its name and the point.

    See Also
    --------
    decoding_rule : A receiver for the simulator.

    Notes
    -----
    The results are as exact as the formula is. Nothing is assumed of it, so every i is evaluated,
    and the cost grows with n. A sweep reuses its cells until its source, one of your modules that
    it imports, or a file that it reads is edited.

    Examples
    --------
    >>> import numpy as np
    >>> @receiver
    ... def up_to_three(i, rho, mu):
    ...     return np.exp(-mu / rho) * (i < 3)
    >>> round(max_throughput(up_to_three, n=3, rho_db=10, mu=1).throughput, 4)
    2.7145
    """
    return define_receiver(marked(FORMULA, function))
