"""Many numbers as text at once, exactly as ``"%.12g"`` writes each.

Texts of different lengths are rows of one array of bytes, filled out with `GAP`, which is later taken out.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from kin_inputs.arrays import Floats

Texts = NDArray[np.uint8]

DIGITS = 12
GAP = b"\xff"  # never part of UTF-8
_WIDTH, _POINT = 19, ord(".")  # as in -1.23456789012e-100
_NEAR_HALF = 1e-3  # twelve digits in a float are uncertain by less than half of this


def as_rows(texts: Sequence[str], width: int = 0) -> Texts:
    encoded = [text.encode() for text in texts]
    width = max([width, *map(len, encoded)])
    return np.frombuffer(b"".join(one.ljust(width, GAP) for one in encoded), np.uint8).reshape(len(texts), width)


def numerals(values: Floats) -> Texts:
    """A row for each value. Python writes the few that are near a tie, a power of ten or the ends of the range."""
    usual = (np.abs(values) > 1e-280) & (np.abs(values) < 1e280)
    size = np.where(usual, np.abs(values), 1)
    power = np.floor(np.log10(size)).astype(np.int64)
    scaled = size * _tens()[DIGITS - 1 - power]
    whole = np.rint(scaled)
    usual &= (scaled > 10 ** (DIGITS - 1)) & (whole < 10**DIGITS) & (np.abs(scaled - whole) < 0.5 - _NEAR_HALF)
    digits, shortened = _digits(np.where(usual, whole, 0).astype(np.int64))

    found = np.full((len(values), _WIDTH), GAP[0], np.uint8)
    found[values < 0, 0] = ord("-")
    for exponent in np.unique(power).tolist():
        rows = np.flatnonzero(power == exponent)
        if -4 <= exponent < 0:
            pieces = [as_rows(["0." + "0" * (-1 - exponent)]), shortened[rows]]
        else:
            before, end = (exponent + 1, "") if 0 <= exponent < DIGITS else (1, f"e{exponent:+03d}")
            after = shortened[rows, before:]
            point = np.where(after[:, :1] == GAP[0], after[:, :1], _POINT)
            pieces = [digits[rows, :before], point, after, as_rows([end])]
        text = np.hstack([np.broadcast_to(piece, (len(rows), piece.shape[1])) for piece in pieces])
        found[rows, 1 : 1 + text.shape[1]] = text
    found[~usual] = as_rows([f"{value + 0.0:.{DIGITS}g}" for value in values[~usual].tolist()], _WIDTH)
    return found


def _digits(whole: NDArray[np.int64]) -> tuple[Texts, Texts]:
    """Twelve digits, and the same without the zeros at their end."""
    fours = np.stack([whole // 10**8, whole // 10**4 % 10**4, whole % 10**4], axis=1)
    at_end = np.stack([whole % 10**8 == 0, fours[:, 2] == 0, np.ones(len(whole), bool)], axis=1)
    return _fours()[fours].view(np.uint8), _fours()[fours + 10**4 * at_end].view(np.uint8)


@cache
def _fours() -> NDArray[np.uint32]:
    """0000 to 9999, and then the same without the zeros at their end."""
    full = [f"{n:04d}" for n in range(10**4)]
    return as_rows([*full, *(text.rstrip("0") for text in full)]).view(np.uint32)[:, 0]


@cache
def _tens() -> Floats:
    """The nearest floats to the powers of ten. Negative indices give the negative powers."""
    return np.array([float(f"1e{n}") for n in (*range(300), *range(-300, 0))])
