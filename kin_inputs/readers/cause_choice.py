"""Which causes to keep, and under what names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kin_inputs.errors import InputError
from kin_inputs.rates import ALL, OTHER, UNCLASSIFIED
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.headers import key_named
from kin_inputs.readers.labels import key
from kin_inputs.readers.layout import CauseList
from kin_inputs.readers.notes import some_of
from kin_inputs.readers.options import listed


@dataclass(frozen=True)
class CauseChoice:
    keep: tuple[str, ...] = ()
    top: int | None = None
    groups: tuple[tuple[str, str], ...] = ()  # a cause and its group

    @property
    def named(self) -> bool:
        return bool(self.keep or self.groups)

    def names_for(self, causes: Sequence[str], known: CauseList, file: str) -> dict[str, str]:
        """The name that each chosen cause of a file goes under. The others are pooled."""
        if not self.named:
            usual = known.usual or set(causes)
            return {cause: cause for cause in causes if cause in usual}
        lookup = {key(alias): cause for alias, cause in known.aliases.items() if cause in causes}
        lookup |= {key(cause): cause for cause in causes}

        def find(name: str) -> str:
            if name in causes:
                return name
            if not key(name) or key(name) not in lookup:
                short = [alias for alias in known.aliases if alias.replace("_", "").isalpha()]
                raise InputError(f"{file} has no cause {name!r}. Choose from: {some_of([*short, *causes], 60, '; ')}.")
            return lookup[key(name)]

        names: dict[str, str] = {}
        for cause, group in self.groups:
            if names.setdefault(find(cause), group) != group:
                raise InputError(f"The cause {cause!r} is in two groups, {names[find(cause)]} and {group}. Keep one.")
        groups, kept = set(names.values()), []
        for text in self.keep:
            whole = text in groups or text in causes or key(text) in lookup
            for name in [text] if whole else listed(text.split(",")):
                if name not in groups and name != OTHER:
                    cause = find(name)
                    short = name in known.aliases and name.replace("_", "").isalpha()
                    name = names[cause] = name if short else cause
                kept.append(name)
        if not self.keep:
            return names
        return {cause: name for name in kept for cause in names if names[cause] == name}

    def largest(self, deaths: Mapping[str, float]) -> list[str]:
        """The names that stay, given the deaths of each."""
        if self.top is None:
            return list(deaths)
        ranked = sorted(set(deaths) - {OTHER, UNCLASSIFIED}, key=lambda name: (-deaths[name], name))
        return ranked[: self.top] + [UNCLASSIFIED] * (UNCLASSIFIED in deaths)


def read_groups(given: Any, gatherer: Gatherer) -> tuple[tuple[str, str], ...]:
    """Pairs of a cause and its group, from a table of both or a mapping of each group to its causes."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        pairs = [(cause, str(group)) for group, causes in given.items() for cause in listed(causes)]
    else:
        table = gatherer.tables("cause_groups", given)[0]
        labels = [key_named(name) for name in table.header]
        if "cause" not in labels or "group" not in labels:
            raise InputError(f"{table.name} needs the columns cause and group, to say which cause goes where.")
        pairs = list(zip(table.cells[labels.index("cause")], table.cells[labels.index("group")], strict=True))
    for cause, group in pairs:
        if group in ("", ALL):
            raise InputError(f"The cause {cause!r} is in the group {group!r}. Give the group another name.")
    return tuple(pairs)
