"""The assumptions made while reading, and the wording of lists in messages."""

from collections.abc import Iterable

from kin_inputs.rates import NO_MALE_FERTILITY

CHECK = "Check "  # how a note begins if it is a warning
IMPORTANT = "Important: "  # and if it is an assumption that can change a result


def is_weighty(note: str) -> bool:
    """Whether a note is a warning, or an assumption that can change a result. Its wording alone tells."""
    return note.startswith((CHECK, IMPORTANT)) or note == NO_MALE_FERTILITY


def weighty_first(notes: Iterable[str]) -> tuple[str, ...]:
    """Warnings, then the assumptions that can change a result, then the rest."""
    return tuple(sorted(notes, key=lambda note: (not note.startswith(CHECK), not is_weighty(note))))


def of_file(name: str, note: str) -> str:
    """A note about a file, which keeps its weight."""
    mark = next((mark for mark in (CHECK, IMPORTANT) if note.startswith(mark)), "")
    return f"{mark}{name}: {note.removeprefix(mark)}"


class Notes:
    """Sentences, each kept once with the years it applies to."""

    def __init__(self) -> None:
        self._years: dict[str, set[int | None]] = {}

    def add(self, sentence: str, year: int | None = None) -> None:
        self._years.setdefault(sentence, set()).add(year)

    def sentences(self, years: Iterable[int | None]) -> tuple[str, ...]:
        """The notes, naming their years where they don't hold for all of `years`."""
        every = set(years)
        return weighty_first(
            text if None in some or some >= every else f"{text[:-1]} ({spans(some)})."
            for text, some in self._years.items()
        )


def spans(years: Iterable[int | None]) -> str:
    """Years as runs: ``1950-1953, 1960``."""
    runs: list[list[int]] = []
    for year in sorted({year for year in years if year is not None}):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return some_of((str(first) if first == last else f"{first}-{last}" for first, last in runs), 8)


def some_of(names: Iterable[object], most: int = 30, separator: str = ", ") -> str:
    texts = [str(name)[:100] for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more
