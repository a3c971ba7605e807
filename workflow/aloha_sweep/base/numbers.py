"""Parsing numbers as people type them, in the same way for sweep files, flags and Python."""

import re
import unicodedata
from decimal import Decimal

from aloha_sweep.base.axes import NumberSpec
from aloha_sweep.base.errors import InputError, quoted

POINT = "Write decimals with a point, as in 0.5, and no commas inside a number."
_PLAIN = r"(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)"
_NUMBER = re.compile(rf"[+-]?{_PLAIN}(?:[eE][+-]?\d{{1,3}})?", re.ASCII)
_POWER = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<factor>{_PLAIN})\s*[*x×·]\s*)?(?P<base>\d{{1,3}})\s*(?:\^|\*\*)\s*"
    r"[({]?(?P<exponent>[+-]?\d{1,3}(?:\.\d+)?)[)}]?",
    re.ASCII,
)
_FRACTION = re.compile(
    rf"(?P<above>[+-]?{_PLAIN})\s*[/\N{{FRACTION SLASH}}]\s*(?P<below>{_PLAIN})", re.ASCII
)
_FROM_NUMPY = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d+\((.*)\)")
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "----")
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def _hint(text: str) -> str:
    if re.search(r"\d\s*(:|\.\.|-|to)\s*[-+]?\d|(range|space)\s*\(", text):
        return " Write a range as {start: -10, stop: 30, step: 5}, or with num and scale: log."
    if "," in text:
        return f" {POINT} Put a list in brackets."
    if re.search(r"\d\s+[-+]?\d", text):
        return " Put commas between numbers, and no spaces inside one."
    return " It is linear, not in dB." if text.lower().endswith("db") else ""


def parse_number(written: str, of: NumberSpec, name: str = "") -> Decimal:
    """Read text such as 1e-3, 10^6, 20 dB, 1/2 or 99%. A Decimal lets a range's steps add up."""
    text, name = written.strip().translate(_DASHES), name or of.name
    if of.may_be_infinite and re.fullmatch(r"\+?(\.?inf|infinity|∞|unlimited)", text.lower()):
        return Decimal("inf")
    lowered = str.maketrans(_RAISED, "-0123456789")
    text = re.sub(f"[{_RAISED}]+", lambda raised: f"^{raised[0].translate(lowered)}", text)
    if from_numpy := _FROM_NUMPY.fullmatch(text):
        text = from_numpy[1]
    if of.units == "dB" and text.lower().endswith("db"):
        text = text[:-2].strip()
    if of.whole and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        cure = f"Write {text[:-4]} or {text.replace('.', '')}."
        raise InputError(f"{name} is ambiguous: the point in {text} may group thousands. {cure}")
    if re.fullmatch("[+-]?[¼-¾⅐-⅞]", text):
        text = unicodedata.normalize("NFKC", text)
    if len(text) < 100 and _NUMBER.fullmatch(text):
        return Decimal(text)
    if len(text) < 100 and (fraction := _FRACTION.fullmatch(text)) and Decimal(fraction["below"]):
        return Decimal(fraction["above"]) / Decimal(fraction["below"])
    if len(text) < 100 and text.endswith("%") and _NUMBER.fullmatch(percent := text[:-1].strip()):
        if of.whole or of.units == "dB":
            raise InputError(f"{name} cannot be a percentage, as {quoted(written)} is.")
        return Decimal(percent) / 100
    if len(text) < 100 and (power := _POWER.fullmatch(text)) and int(power["base"]):
        factor = Decimal(power["sign"] + (power["factor"] or "1"))
        return factor * Decimal(power["base"]) ** Decimal(power["exponent"])
    wanted = "a number or inf" if of.may_be_infinite else "a finite number"
    raise InputError(f"{name} must be {wanted}, not {quoted(written)}.{_hint(text)}")
