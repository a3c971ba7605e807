"""Text for messages: sizes, times, the values of an axis, and errors of the system."""

import errno
from collections.abc import Sequence

from aloha_sweep.base.errors import printable

RESUME = "Finished tiles are kept, and the same command resumes."


def size_text(size_bytes: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size_bytes < 1000:
            return f"{size_bytes:.3g} {unit}"
        size_bytes /= 1024
    return f"{size_bytes:,.1f} TiB"


def time_text(seconds: float) -> str:
    for unit, length, limit in (("s", 1, 120), ("min", 60, 7200), ("h", 3600, 172800)):
        if seconds < limit:
            return f"{seconds / length:.{0 if unit == 's' else 1}f} {unit}"
    return f"{seconds / 86400:,.1f} days"


def axis_line(name: str, values: Sequence[object]) -> str:
    shown = values if len(values) <= 24 else [*values[:8], "...", *values[-4:]]
    return f"  {name:12} {len(values):>4,}  {', '.join(map(printable, shown))}"


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def describe_error(error: BaseException) -> str:
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    cure = " Make room on the disk." if is_disk_full(error) else ""
    return f"{place}{error.strerror or error}.{cure}"
