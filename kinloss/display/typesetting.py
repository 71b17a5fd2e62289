"""A table's text as Markdown and as LaTeX."""

import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

Cell = tuple[str, str]  # a value, and its error or interval

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # which \\ would take as its own at the start of a row
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''", "`": r"\`{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"λ": r"$\lambda$", "π": r"$\pi$", "≥": r"$\geq$", "≤": r"$\leq$", "−": "$-$"}
)
_PAGE, _TIGHT = 76, 88  # the characters across a narrow page, in small type and in smaller
_LINES = 46  # down a page
_LABEL = 24  # characters, beyond which a label is wrapped


class Text(NamedTuple):
    """The columns of labels and of values are by their headings."""

    caption: str
    labels: dict[str, list[str]]
    values: dict[str, list[Cell]]
    note: str


def markdown(text: Text) -> str:
    joined = {name: [" ".join(cell).strip() for cell in cells] for name, cells in text.values.items()}
    columns = []
    for place, (name, cells) in enumerate([*text.labels.items(), *joined.items()]):
        heading, *body = shown = [_plain(one) for one in (name, *cells)]
        width, left = max(3, *map(len, shown)), place < len(text.labels)
        rule = ":".ljust(width, "-") if left else ":".rjust(width, "-")
        columns.append([one.ljust(width) if left else one.rjust(width) for one in (heading, rule, *body)])
    table = "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return f"**{_plain(text.caption)}**\n\n{table}\n\n*Note:* {_plain(text.note)}\n"


def latex(text: Text) -> str:
    """If a row would be too wide for the page, its errors and intervals go on a line below it."""
    labels = [
        max(len(word) for word in (*name.split(), *(one[:_LABEL] for one in own))) for name, own in text.labels.items()
    ]

    def widths(stacked: bool) -> list[int]:
        def size(cell: Cell) -> int:
            return max(map(len, cell)) if stacked else len(" ".join(cell))

        return [max(9, *map(len, name.split()), *map(size, own)) for name, own in text.values.items()]

    def across(stacked: bool) -> int:
        return sum(width + 2 for width in (*labels, *widths(stacked)))

    stacked = across(False) > _TIGHT
    wrapped = [max(map(len, own)) > _LABEL for own in text.labels.values()]
    rows = []
    for row in zip(*text.labels.values(), *text.values.values(), strict=True):
        names = [r"\raggedright " * wraps + _escaped(one) for wraps, one in zip(wrapped, row, strict=False)]
        cells = row[len(labels) :]
        rows.append(_row([*names, *(_number(cell[0] if stacked else " ".join(cell)) for cell in cells)]))
        if stacked and any(error for _, error in cells):
            rows.append(_row([*[""] * len(labels), *(_number(error) for _, error in cells)]))

    sides = "l" * len(labels) + "r" * len(text.values)
    sizes = [*labels, *widths(stacked)]
    head = [r"\toprule", _row(map(_heading, [*text.labels, *text.values], sides, sizes)), r"\midrule"]
    layout = "".join(f"p{{{_LABEL / 2:g}em}}" if wraps else "l" for wraps in wrapped) + "r" * len(text.values)
    size = r"\small" if across(stacked) <= _PAGE else r"\footnotesize\setlength{\tabcolsep}{3pt}"
    caption = rf"\caption{{{_escaped(text.caption)}}}"
    note = rf"\parbox{{\linewidth}}{{\footnotesize\emph{{Note:}} {_escaped(text.note)}}}"
    if len(rows) > _LINES:
        start = [rf"\begin{{longtable}}{{@{{}}{layout}@{{}}}}", caption + r" \\", *head, r"\endfirsthead"]
        table = [*start, *head, r"\endhead", *rows, r"\bottomrule", r"\end{longtable}"]
        lines = [
            r"% Needs \usepackage{booktabs,longtable}, and two runs of LaTeX",
            "{" + size,
            *table,
            r"\noindent" + note,
            r"\par}",
        ]
    else:
        table = [rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}", *head, *rows, r"\bottomrule", r"\end{tabular}"]
        inside = [r"\centering", caption, r"\smallskip", size, *table, r"\par\smallskip", note]
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", *inside, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f]+", " ", text).strip()


def _plain(text: str) -> str:
    """Names from users' files are never Markdown or HTML. A < before a digit, as in <0.01, starts no tag."""
    return re.sub(r"[\\`*_|\[\]$~&^@]|<(?!\d)", r"\\\g<0>", _one_line(text))


def _escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def _number(text: str) -> str:
    return _escaped(text).replace("-", "$-$")


def _heading(name: str, side: str, width: int) -> str:
    lines = [_escaped(line) for line in textwrap.wrap(name, width + 2, break_long_words=False)]
    stack = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}" if len(lines) > 1 else stack


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
