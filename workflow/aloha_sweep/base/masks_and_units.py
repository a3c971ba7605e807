"""Checks on arrays that carry a mask or units besides their numbers.

`numpy.asarray` silently drops both, so every function that takes a user's array checks it here
first. No library of units is imported: each library's arrays are recognised by their attributes.
"""

from typing import Any

import numpy as np

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.errors import InputError, quoted

_BARE = frozenset({int, float, str, np.int64, np.float64})
_DECIBELS = frozenset({"db", "decibel", "decibels"})
_NO_SCALE = frozenset({"1", "-", "dimensionless", "linear", "none", "count", "counts"})
_COUNTS = frozenset({"node", "nodes", "packet", "packets", "slot", "slots", "packets/slot"})


def _units_of(given: Any) -> str | None:
    """The array's units, read as xarray and pandas keep them, or else as pint, unyt or astropy."""
    attributes = getattr(given, "attrs", None)
    if isinstance(attributes, dict):
        if hasattr(given, "dims") and (wrapped := _units_of(given.data)):
            return wrapped
        return str(attributes.get("units") or "").strip() or None
    units = getattr(given, "units", getattr(given, "unit", None))
    return None if units is None else str(units).strip() or "dimensionless"


def _refuse_other_units(given: Any, spec: NumberSpec) -> None:
    if (units := _units_of(given)) is None:
        return
    is_in_decibels = spec.units == "dB"
    accepted = _DECIBELS if is_in_decibels else {*_NO_SCALE, *_COUNTS, spec.units.lower()}
    if units.lower() not in accepted:
        wanted = "a plain, linear number" if spec.units == "1" else f"in {spec.units}"
        raise InputError(
            f"{spec.name} must be {wanted}, but its units are given as {quoted(units)}. "
            "Convert it, or pass the bare numbers if those units are out of date."
        )


def refuse_masks_and_wrong_units(given: Any, name: str, spec: NumberSpec | None = None) -> None:
    """Raise if `given` has masked entries, or units other than those that we expect."""
    if type(given) in _BARE:
        return
    if isinstance(given, list | tuple):
        if not _BARE.issuperset(map(type, given)):
            for item in given:
                refuse_masks_and_wrong_units(item, name, spec)
        return
    if type(given) is np.ndarray or isinstance(given, np.generic):
        return
    is_table = hasattr(given, "iloc")  # in pandas, `mask` is a method and not an array
    mask = None if is_table else getattr(given, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_ | bool) and np.any(mask):
        raise InputError(
            f"{name} must be free of masked entries, since what lies under a mask is no value. "
            "Leave them out, as .compressed() does."
        )
    if spec:
        _refuse_other_units(given, spec)
