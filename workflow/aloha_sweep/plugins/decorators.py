"""The decorators that mark a user's function."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from aloha_sweep.base.errors import InputError
from aloha_sweep.plugins.channels import Channel, define_channel
from aloha_sweep.plugins.functions import CHANNEL, FORMULA, METRIC, RULE
from aloha_sweep.plugins.metrics import define_metric
from aloha_sweep.plugins.registry import UsersReceiver, checked_function, define_receiver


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

        Keyword-only arguments, as in ``function(..., *, gain=1)``, are its numeric parameters.
        Give their values as ``parameters``. One that is annotated ``int`` takes whole numbers.

    Returns
    -------
    receiver
        It has the function's name, and can still be called as the function. Give it, or its name,
        to any analytic function or under ``receivers`` in a sweep. It cannot be simulated.

    Raises
    ------
    ValueError
        If the function has other arguments, or the name of a built-in receiver. In use, if it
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
    return define_receiver(checked_function(FORMULA, function))


def decoding_rule(function: Callable[..., Any]) -> UsersReceiver:
    """Make a receiver for the simulator from a function that says which packets are decoded.

    Use it as a decorator. The function is plain NumPy, and gets many slots at once, all with the
    same number of packets. The receiver has one antenna.

    Parameters
    ----------
    function : callable
        ``function(snr, mu, rng)`` returns True or False for each packet, in the shape of ``snr``.

        snr
            The received SNRs, linear, in the shape (slots, packets). There is at least one packet.
        mu
            The SINR threshold, linear. The code rate is log2(1 + mu) bit/s/Hz.
        rng
            A `numpy.random.Generator`, for whatever it leaves to chance.

        Keyword-only arguments, as in ``function(..., *, gain=1)``, are its numeric parameters.
        Give their values as ``parameters``. One that is annotated ``int`` takes whole numbers.

    Returns
    -------
    receiver
        It has the function's name, and can still be called as the function. Give it, or its name,
        to `simulate` or `simulate_max_sum_rate`, or under ``receivers`` in a sweep that has a
        ``simulation``.

    Raises
    ------
    ValueError
        If the function has other arguments, or the name of a built-in receiver. In use, if it
        raises, returns another shape or no truth values, or draws from anything but ``rng``. The
        message names its file and its name.

    See Also
    --------
    channel : Your own received SNRs.
    receiver : A formula for r_i, which serves the analysis.

    Notes
    -----
    All its results are simulated. It works with every traffic and law of fading, but not with
    ``residual``, ``max_cancellations`` or ``antennas``, which describe the built-in rules. A sweep
    reuses its slots until its source, one of your modules or a file that it reads is edited.

    Examples
    --------
    >>> @decoding_rule
    ... def strong_enough(snr, mu, rng):
    ...     return snr >= mu * (1 + snr.sum(axis=1, keepdims=True) - snr)
    >>> round(simulate(strong_enough, n=2, rho_db=10, mu=1, q0=1).throughput, 1)
    0.9
    """
    return define_receiver(checked_function(RULE, function))


def channel(function: Callable[..., Any]) -> Channel:
    """Make a channel for the simulator from a function that draws the received SNRs.

    Use it as a decorator. The function is plain NumPy, and draws many slots at once, all with the
    same number of packets. The receiver has one antenna.

    Parameters
    ----------
    function : callable
        ``function(shape, rho, mu, rng)`` returns the received SNRs: linear, finite, not negative,
        and in that shape.

        shape
            (slots, packets).
        rho
            The mean received SNR, linear.
        mu
            The SINR threshold, linear, for power levels that are designed around it.
        rng
            The `numpy.random.Generator` to draw from.

        Keyword-only arguments, as in ``function(..., *, gain=1)``, are its numeric parameters.
        Give their values as ``parameters``. One that is annotated ``int`` takes whole numbers.

    Returns
    -------
    channel
        It has the function's name, and can still be called as the function. Give it, or its name,
        as ``channel`` to `simulate` or `simulate_max_sum_rate`, or under ``simulation`` in a sweep.

    Raises
    ------
    ValueError
        If the function has other arguments. In use, if it raises, returns another shape or a
        negative, infinite or NaN SNR, or draws from anything but ``rng``. The message names its
        file and its name.

    See Also
    --------
    decoding_rule : Your own receiver.

    Notes
    -----
    All its results are simulated. It takes the place of Rayleigh fading, so it cannot go with the
    other laws of fading or with ``antennas``. An SINR that falls exactly on mu is decoded. Slots
    are independent, and no packet of a slot belongs to a particular node.

    Examples
    --------
    >>> @channel
    ... def four_levels(shape, rho, mu, rng):
    ...     return mu * (1 + mu) ** rng.integers(4, size=shape)
    >>> found = simulate("ordered_sic", load=2, rho_db=0, mu=1, channel=four_levels)
    >>> round(found.throughput, 1)
    1.0
    """
    return define_channel(checked_function(CHANNEL, function))


def metric(function: Callable[..., Any] | None = None, *, units: str = "1", label: str = "") -> Any:
    """Make a variable of your own from a function of other variables. Use it as a decorator.

    Write ``@metric``, or ``@metric(units="s", label="mean delay")``.

    Parameters
    ----------
    function : callable
        Its ordinary arguments are named after variables, numeric axes or other metrics, such as
        ``mean_delay`` or ``mu``. It gets them as NumPy arrays of one shape, and returns a number
        for each point, which must follow from that point alone. Its keyword-only arguments are its
        numeric parameters.
    units : str, default "1"
        Shown in tables and on a figure's axis.
    label : str, optional
        Its name in words. By default the function's name is shown.

    Returns
    -------
    metric
        It has the function's name, and can still be called as the function. Give it, or its name,
        under ``variables`` in a sweep, or as an objective or a limit in `optimize`.

    Raises
    ------
    ValueError
        In use, if it has the name of one of our variables, reads an unknown one, raises, or does
        not return a number for each point.

    Notes
    -----
    It is analysed where its inputs are analysed, and is as exact as they are. It is simulated where
    they are simulated. Its standard error then adds up the effect of each input's error, so it
    holds whatever their correlation. NaN means that it has no value at a point.

    Examples
    --------
    >>> import numpy as np
    >>> @metric(units="s", label="mean age")
    ... def age_seconds(mean_age, mu, *, bits=1000, bandwidth_hz=1e6):
    ...     return mean_age * bits / (bandwidth_hz * np.log2(1 + mu))
    >>> best = optimize("capture", minimize=age_seconds, over=["mu", "q0"], n=20, rho_db=20)
    >>> round(best.value, 5)
    0.01403
    """
    for text in units, label:
        if not isinstance(text, str) or not text.isprintable():
            raise InputError(f"a metric's units and label are each one line of text, not {text!r}")
    if function is None:
        return partial(metric, units=units, label=label)
    return define_metric(checked_function(METRIC, function, units=units or "1", label=label))
