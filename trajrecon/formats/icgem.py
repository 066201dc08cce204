"""Static gravity fields in the ICGEM format: a header of keywords, then one pair of coefficients a line."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.formats.delimited.cells import standard_number
from trajrecon.formats.text import PADDING, open_text
from trajrecon.world.gravity import Harmonics

_TIME_VARIABLE = ("gfct", "dot", "trnd", "acos", "asin")
_NORMALISED = {"fully_normalized": True, "fully_normalised": True, "unnormalized": False, "unnormalised": False}
_KEYWORDS = ("gravity_constant", "radius", "max_degree", "norm", "product_type")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+]\d{3}$)")  # Fortran drops the letter before three digits

_Lines = Iterator[tuple[str, list[str], bool]]
"""For each line that is not blank: its place, its words in lower case, and whether it has an end."""
_Header = dict[str, tuple[str, str]]
"""For each keyword, its value and its place."""


def read_icgem(path: Path, degree: int, order: int | None = None) -> Harmonics:
    """The field up to `degree`, and up to `order` if that is less."""
    order = degree if order is None else min(order, degree)
    with open_text(path) as stream:
        lines = (
            (f"{path}, line {number}", words, line.endswith("\n"))
            for number, line in enumerate(stream, 1)
            if (words := line.strip(PADDING + "\ufeff").lower().split())
        )
        header = _read_header(path, lines)
        gm, radius = (_positive(path, header, keyword) for keyword in ("gravity_constant", "radius"))
        normalised = _check_header(header, degree)
        found = _read_coefficients(lines, degree, order)

    cosine, sine = np.zeros((2, degree + 1, order + 1))
    for n in range(1, degree + 1):
        for m in range(min(n, order) + 1):
            if (n, m) in found:
                cosine[n, m], sine[n, m] = (c if normalised else _normalised(c, n, m) for c in found[n, m])
            elif n > 1:
                raise InputError(
                    f"{path} has no coefficients of degree {n} and order {m}. If it is cut short, fetch it again; "
                    "otherwise ask for a lower degree or order"
                )
    if not (np.abs([cosine, sine]) < 1).all():
        raise InputError(f"{path} has coefficients of 1 or more, which no gravity field has. Check its `norm`")
    # Degree zero is a factor on GM, and so on the whole series. Some files leave it out, or write it as zero.
    mass = found.get((0, 0), (1, 0))[0] or 1
    if abs(mass - 1) > 0.01:
        raise InputError(f"{path} has {mass:g} for degree 0, where the field of a whole body has 1. Name another file")
    cosine[0, 0], sine[:, 0] = mass, 0
    return Harmonics(gm * mass, radius, cosine / mass, sine / mass)


def _number(word: str, place: str) -> float:
    if (value := standard_number(_BARE_EXPONENT.sub("e", word))) is None:
        raise InputError(f"{place}: cannot read '{word}' as a number. Write it like -4.84e-04")
    return value


def _read_header(path: Path, lines: _Lines) -> _Header:
    """Free text may come before the keywords, and may begin a line with one. The last of each counts."""
    header: _Header = {}
    for place, (keyword, *rest), _ in lines:
        if keyword.startswith("end_of_head"):
            return header
        if keyword.startswith("begin_of_head"):
            header.clear()
        keyword = "gravity_constant" if keyword.endswith("_gravity_constant") else keyword
        if keyword in _KEYWORDS and rest:
            header[keyword] = rest[0], place
    raise InputError(f"{path} has no end_of_head line. Name a gravity field in the ICGEM format (.gfc)")


def _positive(path: Path, header: _Header, keyword: str) -> float:
    if keyword not in header:
        raise InputError(f"{path} has no {keyword} in its header. Add it, in SI units")
    if (value := _number(*header[keyword])) <= 0:
        raise InputError(f"{header[keyword][1]}: {keyword} must be greater than zero")
    return value


def _check_header(header: _Header, degree: int) -> bool:
    """Whether the coefficients are normalised."""
    product, place = header.get("product_type", ("gravity_field", ""))
    if product != "gravity_field":
        raise InputError(f"{place}: this file holds '{product}'. Name one whose product_type is gravity_field")
    if "max_degree" in header and (highest := _number(*header["max_degree"])) < degree:
        raise InputError(
            f"{header['max_degree'][1]}: the field goes to degree {highest:g}, not {degree}. Ask for a lower degree"
        )
    norm, place = header.get("norm", ("fully_normalized", ""))
    if norm not in _NORMALISED:
        raise InputError(f"{place}: unknown norm '{norm}'. Write fully_normalized or unnormalized")
    return _NORMALISED[norm]


def _read_coefficients(lines: _Lines, degree: int, order: int) -> dict[tuple[int, int], tuple[float, float]]:
    found: dict[tuple[int, int], tuple[float, float]] = {}
    usual_length = 0
    for place, words, ended in lines:
        key = words[0]
        if key.startswith("#"):
            continue
        if key != "gfc" and key not in _TIME_VARIABLE:
            raise InputError(f"{place}: unknown key '{key}'. After end_of_head, each line must begin with gfc")
        if len(words) < 5 or not all(word.isdecimal() and len(word) < 9 for word in words[1:3]):
            raise InputError(f"{place}: expected {key}, a degree, an order, C and S, with spaces between them")
        n, m = int(words[1]), int(words[2])
        if m > n:
            raise InputError(f"{place}: order {m} is above degree {n}. The degree must come first")
        if n <= degree and m <= order:
            if key != "gfc":
                raise InputError(
                    f"{place}: '{key}' makes the field vary with time, and only static fields are read. "
                    "Name a static model, or one evaluated at the date of the flight"
                )
            if (n, m) in found:
                raise InputError(f"{place}: degree {n} and order {m} are given a second time. Remove one line")
            if not ended and len(words) == 5 < usual_length:
                raise InputError(f"{place}: the file ends in the middle of this line. Fetch it again")
            found[n, m] = _number(words[3], place), _number(words[4], place)
        usual_length = len(words)
    return found


def _normalised(value: float, n: int, m: int) -> float:
    """By logarithms, since the factorials alone overflow."""
    if value == 0:
        return 0
    factor = math.lgamma(n + m + 1) - math.lgamma(n - m + 1) - math.log((2 * n + 1) * (2 if m else 1))
    return math.copysign(math.exp(min(math.log(abs(value)) + factor / 2, 1)), value)
