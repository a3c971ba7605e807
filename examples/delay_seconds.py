"""The mean delay in seconds.

In slots, the delay is least as the threshold falls to zero. But a slot lasts as long as a packet
does, and a lower code rate makes that longer.
"""

import numpy as np

import aloha_sweep


@aloha_sweep.metric(units="s", label="mean delay")
def delay_seconds(mean_delay, mu, *, packet_bits=1000, bandwidth_hz=180e3):
    code_rate = np.log1p(mu) / np.log(2)
    return mean_delay * packet_bits / (bandwidth_hz * code_rate)
