"""Refusing a list whose commas may be inside numbers, as decimal or thousands separators."""

import re
from itertools import pairwise

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.numbers import POINT
from aloha_sweep.sweep.file.document import Node


def _gap(left: Node, right: Node) -> int | None:
    """The number of characters between two items, or None if they are on different lines."""
    return right.columns[0] - left.columns[1] if left.line == right.line else None


def _doubt(
    of: NumberSpec, left: str, right: str, has_spaces: bool, is_all_pairs: bool
) -> str | None:
    digits = right.partition(".")[0]
    if problem := of.problem(int(left)) or of.problem(float(right)):
        return problem
    is_thousands = len(digits) == 3 and len(left.lstrip("-")) <= 3 and int(left) != 0
    if is_thousands and (has_spaces or is_all_pairs or digits[0] == "0"):
        return f"{of.name} is ambiguous: the comma may group thousands"
    is_decimal = not of.whole and digits == right and digits[-1] != "0"
    if (is_decimal and has_spaces) or (len(digits) > 1 and digits[0] == "0"):
        return f"{of.name} is ambiguous: it seems to have decimal commas"
    return None


def refuse_doubtful_commas(of: NumberSpec, items: list[Node]) -> None:
    """Raise for lists such as [0,5] for mu, or [100, 1,500].

    A list of valid values that is evenly spaced in the text, such as [0,5,10], is accepted.
    """
    gaps = [_gap(*pair) for pair in pairwise(items)]
    has_spaces = any(gap and gap > 1 for gap in gaps)
    texts = [item.text or "" for item in items]
    # [1,500,2,500], which as a list would go up and down
    is_all_pairs = len(items) > 3 and bool(
        re.fullmatch(r"(\d{1,2},\d{3},)+", ",".join([*texts, ""]))
    )
    in_pairs = len(gaps) > 2 and set(gaps[::2]) == {1} and 1 not in gaps[1::2]
    for item, gap, (left, right) in zip(items, gaps, pairwise(texts), strict=False):
        if gap == 1 and re.fullmatch(r"\d+,\d+\s*%", f"{left},{right}"):
            raise item.error(
                f'Is "{left},{right}" one number? {POINT} If it is two, give each a %.'
            )
        if gap == 1 and re.fullmatch(r"-?\d{1,30},\d{1,30}(\.\d+)?", f"{left},{right}"):
            doubt = _doubt(of, left, right, has_spaces, is_all_pairs)
            if doubt or in_pairs:
                cause = doubt or f"{of.name} is ambiguous"
                cure = f"{POINT} If it is two, put a space after the comma."
                raise item.error(f'{cause}. Is "{left},{right}" one number? {cure}')
