"""What the commands print."""

from collections.abc import Iterable
from pathlib import Path
from textwrap import fill

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from compare.checks import AGREE
from kin_inputs.readers.notes import CHECK, IMPORTANT, is_weighty, weighty_first
from kinloss.display.glance import Block, Verdict
from kinloss.results.result import Result

_STYLES = {"holds": "green", "fails": "red", "undecided": "yellow"}
_HEADING, _WIDEST_KEY = 15, 26  # characters


def say(*lines: str, style: str = "") -> None:
    """Print lines as they are: names from users' files are never markup."""
    for line in lines:
        Console().print(Text(line, style))


def table(frame: pd.DataFrame) -> None:
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        width = max([_HEADING, *map(len, column.astype(str))])
        shown.add_column(Text(fill(str(name), width, break_long_words=False)), overflow="fold", no_wrap=name == "Kin")
    for row in frame.astype(str).itertuples(index=False):
        shown.add_row(*(Text(cell, _STYLES.get(cell.split(" ")[0], "")) for cell in row))
    Console().print(shown)


def result(answer: Result, folder: Path) -> None:
    say(answer.heading, style="bold")
    notes(answer.question.notes, "Note: ")
    say("")
    for one in answer.preamble():
        block(one)
    say(f"Tables and report.html are in {folder}")
    for part in answer.conclusion():
        say("")
        if isinstance(part, Verdict):
            verdict(part)
        else:
            block(part, gap=False)


def notes(sentences: Iterable[str], lead: str) -> None:
    """Those that can change a result come first, and the routine ones are dim."""
    for note in weighty_first(sentences):
        if note.startswith(CHECK):
            say(note, style="bold yellow")
        else:
            say(
                note if note.startswith(IMPORTANT) and lead != "- " else lead + note,
                style="" if is_weighty(note) else "dim",
            )


def block(one: Block, gap: bool = True) -> None:
    say(one.title)
    if one.table is not None:
        for columns in _side_by_side(one.table, one.keys):
            table(one.table.iloc[:, [*range(one.keys), *columns]])
    say(*filter(None, [one.note]), *[""] * gap)


def _side_by_side(frame: pd.DataFrame, keys: int) -> list[list[int]]:
    """The columns of values, in groups that fit across the terminal beside the keys. Headings and long keys wrap."""
    widths = [2 + max(map(len, [str(name)[:_HEADING], *column.astype(str)])) for name, column in frame.items()]
    room, groups = Console().width + 2 - sum(min(width, _WIDEST_KEY) for width in widths[:keys]), [[keys]]
    for place in range(keys + 1, len(widths)):
        if sum(widths[one] for one in (*groups[-1], place)) > room:
            groups.append([])
        groups[-1].append(place)
    return groups if keys < len(widths) else [[]]


def verdict(words: Verdict) -> None:
    say(words.headline, style={AGREE: "bold green", None: "bold"}.get(words.outcome, "bold red"))
    say(*words.failures, *words.details)
    if words.advice:
        say("", *words.advice)
