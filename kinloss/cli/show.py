"""What the commands print."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from compare.checks import AGREE
from kin_inputs.readers.notes import CHECK, is_weighty, weighty_first
from kinloss.display.glance import Block, Verdict
from kinloss.results.result import Result

_STYLES = {"holds": "green", "fails": "red", "undecided": "yellow"}
_ACROSS = 5  # columns of values that 80 characters hold


def say(*lines: str, style: str = "") -> None:
    """Print lines as they are: names from users' files are never markup."""
    for line in lines:
        Console().print(Text(line, style))


def table(frame: pd.DataFrame) -> None:
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in frame:
        shown.add_column(Text(str(name)), overflow="fold", no_wrap=name == "Kin")
    for row in frame.astype(str).itertuples(index=False):
        shown.add_row(*(Text(cell, _STYLES.get(cell.split(" ")[0], "")) for cell in row))
    Console().print(shown)


def result(answer: Result, folder: Path) -> None:
    say(answer.heading, style="bold")
    notes(answer.question.notes, "Note: ")
    say("")
    for one in (*answer.overview(), *answer.interval_blocks()):
        block(one)
    say(f"Tables and report.html are in {folder}")
    if answer.verdict.headline:
        say("")
        verdict(answer.verdict)


def notes(sentences: Iterable[str], lead: str) -> None:
    """Those that can change a result come first, and the routine ones are dim."""
    for note in weighty_first(sentences):
        if note.startswith(CHECK):
            say(note, style="bold yellow")
        else:
            say(lead + note, style="" if is_weighty(note) else "dim")


def block(one: Block) -> None:
    say(one.title)
    if one.table is not None:
        for first in range(one.keys, one.table.shape[1], _ACROSS):
            table(one.table.iloc[:, [*range(one.keys), *range(first, one.table.shape[1])[:_ACROSS]]])
    say(*filter(None, [one.note]), "")


def verdict(words: Verdict) -> None:
    say(words.headline, style={AGREE: "bold green", None: "bold"}.get(words.outcome, "bold red"))
    say(*words.failures, *words.details)
    if words.advice:
        say("", *words.advice)
