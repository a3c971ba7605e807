"""An SINR that falls on mu is decoded, whatever rounding has done to either.

A sweep keeps 12 significant digits of mu and rho_db, so 1/6 becomes 0.166666666667, which an SINR
of 1/6 would miss. Each is therefore read at the favourable end of the values that share those
digits. Under fading an SINR takes no particular value, and none of this applies.
"""

from decimal import Context, Decimal
from functools import lru_cache

SNR_ROUNDING = 1.2e-11  # relative: the most that rounding rho_db to 12 digits takes from an SNR
LAST_BITS, EACH_ADDITION = 2.0**-46, 2.0**-53  # relative: what arithmetic may take from an SINR
_TWELVE_DIGITS = Context(prec=12)


@lru_cache(maxsize=4096)
def lowest_reading(mu: float) -> float:
    """The least number that a sweep would round to the same threshold."""
    kept = Decimal(f"{mu:.12g}")
    return (float(kept) + float(kept.next_minus(_TWELVE_DIGITS))) / 2
