"""Users' text: from a file's bytes, as a number or the name of a setting, and a count in words."""

import re
import unicodedata
from math import nan

from bs4 import UnicodeDammit

# A number with the given decimal mark. Thousands go in threes, or as in India in twos before the last three.
NUMBERS = {
    mark: re.compile(
        rf"\+?(\d+|[1-9]\d{{0,2}}([{other}\s'’])(\d{{2,3}}\2)*\d{{3}}|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def decode(data: bytes, encoding: str = "") -> str:
    """By the byte-order mark, or else in the ``encoding`` given, or else as UTF-8 or Windows-1252."""
    text = UnicodeDammit(data, user_encodings=[encoding] if encoding else ["utf-8", "cp1252"]).unicode_markup
    return unicodedata.normalize("NFC", text or "").rstrip("\x1a")  # which ends a file under DOS


def as_key(name: object) -> str:
    """A setting's name, whatever its case and spacing."""
    return re.sub("[ -]", "_", str(name).strip().lower())


def as_number(text: str, mark: str) -> float:
    """The number that a text means with this decimal mark, or NaN."""
    if len(text) > 40 or not NUMBERS[mark].fullmatch(text):
        return nan
    value = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
    return value if value < 2**53 else nan


def counted(number: int, noun: str) -> str:
    """Such as "1 call" or "1,200 calls"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
