"""Units of length and time: their spellings, and how they convert. An unknown unit converts to no other."""

import re
import unicodedata
from fractions import Fraction

_PREFIXES = {"p": -12, "n": -9, "µ": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3}
_WORDS = {
    "p": "pico",
    "n": "nano",
    "µ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "": "",
    "k": "kilo",
}

_METRES = {f"{prefix}m": Fraction(10) ** power for prefix, power in _PREFIXES.items()}
_METRES |= {"Å": Fraction(10) ** -10, "inch": Fraction("0.0254"), "ft": Fraction("0.3048")}
_METRES["ftUS"] = Fraction(1200, 3937)  # the US survey foot
_SECONDS = {f"{prefix}s": Fraction(10) ** _PREFIXES[prefix] for prefix in ("p", "n", "µ", "m", "")}
_SECONDS |= {"min": Fraction(60), "h": Fraction(3600), "d": Fraction(86400)}

# Symbols keep their case, since Mm is not mm. Words do not.
_SYMBOLS = {"um": "µm", "us": "µs", "in": "inch", "A": "Å"}
_NAMES = {f"{word}{end}": f"{prefix}m" for prefix, word in _WORDS.items() for end in ("meter", "metre")}
_NAMES |= {f"{word}second": f"{prefix}s" for prefix, word in _WORDS.items() if f"{prefix}s" in _SECONDS}
_NAMES |= {"micron": "µm", "angstrom": "Å", "ångström": "Å", "inch": "inch", "inche": "inch"}
_NAMES |= {"foot": "ft", "feet": "ft", "sec": "s", "msec": "ms", "usec": "µs", "minute": "min"}
_NAMES |= {"hour": "h", "hr": "h", "day": "d"}


def unit_named(text: str) -> str:
    """The usual symbol for any spelling of a unit: "µm" for "um" or "Microns". Unknown text is kept."""
    plain = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), text.strip())  # as ImageJ's
    plain = unicodedata.normalize("NFC", plain).replace("\N{GREEK SMALL LETTER MU}", "µ")
    if plain in _METRES or plain in _SECONDS:
        return plain
    return _SYMBOLS.get(plain) or _NAMES.get(plain.lower().removesuffix("s"), text)


def is_length(unit: str | None) -> bool:
    return unit is not None and unit_named(unit) in _METRES


def is_time(unit: str | None) -> bool:
    return unit is not None and unit_named(unit) in _SECONDS


def conversion(unit: str | None, to: str | None) -> float | None:
    """How many of `to` make one `unit`. None if that is not known."""
    own, other = (name and unit_named(name) for name in (unit, to))
    if own == other:
        return 1.0
    for table in (_METRES, _SECONDS):
        if own in table and other in table:
            return float(table[own] / table[other])
    return None


def converted(size: float, unit: str | None, to: str | None) -> float:
    """A size in another unit, without float noise. NaN if the units do not convert."""
    factor = conversion(unit, to)
    return size if factor == 1 else float("nan") if factor is None else float(f"{size * factor:.15g}")
