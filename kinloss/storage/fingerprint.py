"""The digest by which a run is known again."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

from kin_inputs.question import Question
from kin_inputs.rates import Rates
from kinloss import __version__
from kinloss.storage.record import file_hash

_DESCRIPTIONS = ("name", "notes", "sources", "files")


def deciding_parts(rates: Rates) -> dict[str, object]:
    """Every part of some rates but those that only describe them, so that a new part can't be forgotten."""
    return {field.name: getattr(rates, field.name) for field in fields(rates) if field.name not in _DESCRIPTIONS}


def fingerprint(question: Question, **settings: object) -> str:
    """A digest of everything that decides a run's result. A setting that is a file counts by what it holds."""
    given = {name: value for name, value in settings.items() if value is not None}
    return digest([question.options, given, question.rates])


def digest(value: object) -> str:
    """A digest of numbers, text, arrays, files and rates, nested in any way. Each release gives another."""
    found = hashlib.sha256(__version__.encode())
    for piece in _pieces(value):
        found.update(piece)
    return found.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, Rates):
        value = deciding_parts(value)
    elif is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Path) and value.is_file():
        yield file_hash(value).encode()
    else:
        yield f",{int(value) if isinstance(value, float) and value.is_integer() else value!r}".encode()
