"""The forms that an option's value takes: how it is typed as a flag, and how it is written in a study file.

Both become the value that Python would be given. Only the standard library is used, so --help is quick.
"""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_range, parse_ranges, parse_span

_PATTERNS = ("sweden", "usa")  # of parity, which are built in


class Wanted(Exception):
    """What a value in a study file should have been."""


@dataclass(frozen=True)
class Form:
    """`typed` is the type that the command line parses, and `from_flag` takes the flag's name and that value.

    `from_toml` takes a study file's value and its folder. None for either means that it can't be given there.
    """

    typed: object | None
    from_toml: Callable[[Any, Path], object] | None
    from_flag: Callable[[str, Any], object] = lambda _, value: value


def _of(kinds: tuple[type, ...], wanted: str) -> Callable[[Any, Path], Any]:
    def read(value: object, _: Path) -> object:
        if type(value) not in kinds:
            raise Wanted(wanted)
        return value

    return read


_text, _number, _switch = _of((str,), "text in quotes"), _of((int, float), "a number"), _of((bool,), "true or false")


def _texts(value: object, _: Path) -> list[str]:
    several = value if isinstance(value, list) else [value]
    if not several or not all(type(one) in (str, int) for one in several):
        raise Wanted('a name, or a list such as ["a", "b"]')
    return [str(one) for one in several]


def _whole_numbers(value: object, _: Path) -> list[int]:
    numbers: list[int] = []
    for one in value if value and isinstance(value, list) else [value]:
        span = parse_range(one) if isinstance(one, str) else None
        if type(one) is not int and not span:
            raise Wanted('a whole number, a range in quotes such as "30-40", or a list of those')
        numbers += span or [int(str(one))]
    return sorted(set(numbers))


def _scope(value: Any, folder: Path) -> list[int]:
    """Where a change applies. A pair is refused, since `years` at the top takes one as a span."""
    numbers = _whole_numbers(value, folder)
    if len(numbers) == 2 and numbers[1] - numbers[0] > 1 and all(type(one) is int for one in value):
        raise Wanted('"{0}-{1}" for the span, or ["{0}", "{1}"] for just those two'.format(*numbers))
    return numbers


def _span(value: object, folder: Path) -> tuple[int, int]:
    if isinstance(value, list) and len(value) == 2 and all(type(one) is int for one in value):
        return value[0], value[1]
    if not isinstance(value, str):
        raise Wanted("the first and the last year to read, such as [1950, 2020]")
    years = _whole_numbers(value, folder)
    return years[0], years[-1]


def _file(value: object, folder: Path) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise Wanted("a file's name in quotes")
    return folder / os.path.expanduser(value)  # noqa: PTH111, as Path.expanduser refuses a name like ~$a.xlsx


def _files(value: object, folder: Path) -> object:
    if value and isinstance(value, list):
        return [_files(one, folder) for one in value]
    if value and isinstance(value, dict) and set(value) <= {"female", "male", "both"}:
        return {sex: _files(one, folder) for sex, one in value.items()}
    if not isinstance(value, str):
        raise Wanted('a file\'s name, a list of them, or {female = "...", male = "..."}')
    return _file(value, folder)


def _number_or_files(value: object, folder: Path) -> object:
    return value if type(value) in (int, float) else _files(value, folder)


def _groups(value: object, folder: Path) -> object:
    return {k: _texts(v, folder) for k, v in value.items()} if isinstance(value, dict) else _file(value, folder)


def _amounts(value: object, folder: Path) -> object:
    return [_number(one, folder) for one in value] if isinstance(value, list) else _number(value, folder)


def _flagged_files(_: str, paths: list[str]) -> list[Path | dict[str, Path]]:
    """``male=FILE`` gives a file's sex, unless a file has that very name."""

    def with_sex(path: str) -> Path | dict[str, Path]:
        sex, _, rest = path.partition("=")
        sexed = rest and sex in ("female", "male", "both") and not Path(path).exists()
        return {sex: Path(rest)} if sexed else Path(path)

    return [with_sex(str(path)) for path in paths]


def _flagged_number_or_file(_: str, text: str) -> float | Path:
    top, slash, bottom = text.replace(",", ".").partition("/")
    try:
        return float(top) / float(bottom if slash else 1)
    except (ValueError, ZeroDivisionError):
        return Path(text)


def _flagged_factors(flag: str, changes: list[str]) -> list[tuple[str, float]]:
    factors = []
    for change in changes:
        name, _, factor = change.rpartition("=")
        if not name or not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", factor):
            raise InputError(f"{flag}: {change!r} is not NAME=FACTOR, such as cancer=0.9.")
        factors.append((name.strip(), float(factor)))
    return factors


def pairs(left: str, right: str) -> Form:
    """Names, each with one value or several. `left` and `right` are an example."""

    def from_toml(value: object, folder: Path) -> dict[str, str | list[str]]:
        if not isinstance(value, dict):
            raise Wanted(f'names and their values, such as {{{left} = "{right}"}}')
        return {
            name: _texts(one, folder) if isinstance(one, list) else _texts(one, folder)[0]
            for name, one in value.items()
        }

    def from_flag(flag: str, given: list[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, sign, value in (pair.partition("=") for pair in given):
            if not sign:
                raise InputError(f"{flag} needs a name and a value, as in {flag} {left}={right}.")
            found.setdefault(name, []).append(value)
        return found

    return Form(list[str], from_toml, from_flag)


def paths_in(value: object) -> list[Path]:
    """The files that an option's value names."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for one in value for path in paths_in(one)]
    return [value] if isinstance(value, Path) else []


def _table(value: object, _: Path) -> object:
    if not isinstance(value, dict):
        raise Wanted("a table such as {spacing = 2, fertility_variance = 0.3}")
    return value


def _spans(flag: str, given: Iterable[str]) -> list[tuple[int, int]]:
    return [parse_span(flag, span) for span in ",".join(given).split(",")]


TEXT = Form(str, _text)
NAMES = Form(list[str], _texts)
SWITCH = Form(bool, _switch)
WHOLE = Form(int, _number)
NUMBER = Form(float, _number)  # also for whole numbers that people type as 1e6
WHOLE_NUMBERS = Form(list[str], _whole_numbers, lambda flag, given: parse_ranges(flag, ",".join(given)))
SHARE = Form(str, _of((int, float, str), 'a share such as 0.01, or "1%"'))
YEAR = Form(int, _whole_numbers)  # in a study, each of several is a case of its own
YEAR_OR_TEXT = Form(str, None, lambda _, text: int(text) if re.fullmatch(r"\s*\d{1,4}\s*", text) else text)
SPAN = Form(str, _span, parse_span)
SPANS = Form(list[str], None, _spans)
FILE = Form(Path, _file)
FILE_LIST = Form(
    list[Path], lambda value, folder: [_file(one, folder) for one in (value if isinstance(value, list) else [value])]
)
FILES = Form(list[str], _files, _flagged_files)
PATTERN = Form(
    list[str],
    lambda value, folder: value if value in _PATTERNS else _files(value, folder),
    lambda flag, given: given[0] if len(given) == 1 and given[0] in _PATTERNS else _flagged_files(flag, given),
)
NUMBER_OR_ONE_FILE = Form(
    str, lambda value, folder: value if type(value) in (int, float) else _file(value, folder), _flagged_number_or_file
)
NUMBER_OR_FILE = Form(str, _number_or_files, _flagged_number_or_file)
GROUPS = Form(Path, _groups)
FACTORS = Form(list[str], None, _flagged_factors)
TABLE = Form(None, _table)
SCOPE = Form(None, _scope)
AMOUNTS = Form(None, _amounts)
OBJECT = Form(None, None)  # for Python only
