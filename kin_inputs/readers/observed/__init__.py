"""Tables of observed kin: means, prevalences, distributions, or a row for each respondent."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import TypeAlias

import pandas as pd

from kin_inputs.errors import InputError
from kin_inputs.observations import Observation, Observations
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.labels import key
from kin_inputs.readers.observed.columns import NEEDED, Columns, header_names
from kin_inputs.readers.observed.rows import observations_in
from kin_inputs.readers.opening import NO_HEADER
from kin_inputs.readers.options import checked
from kin_inputs.readers.table import Table

ObservedSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Observations
Pairs: TypeAlias = Mapping[str, str | Iterable[str]] | None


def read_observed(
    observed: ObservedSource | Iterable[ObservedSource],
    *,
    where: Pairs = None,
    column: Pairs = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Observations:
    """Read one or more files or DataFrames of observed kin, for `validate(observed=...)`.

    Each has the columns `kin`, `measure` and `age_focal`, and one of: `mean` or `prevalence`; `count_from`,
    `count_to` and `proportion`; or `count`, with a row for each respondent. docs/observed.md has the rest.

    Parameters
    ----------
    where
        Keep only the rows with these values, such as ``{"race": "total"}``.
    column
        What a column of another name holds, such as ``{"count": "nsibs"}``.
    encoding, decimal
        The text encoding and the decimal mark, where a file leaves them unclear.

    Notes
    -----
    `kin` may name one sex, as ``mother`` and ``sisters`` do. `frequency` may give numbers of people in place of
    `proportion`, and `low` and `high` the 95% limits in place of `se`. A heading such as ``prevalence (%)`` gives a
    unit. A column `half_kin` overrides that option, and ``yes`` in a column `fit` marks the rows to fit.

    The ages and sexes in a group are weighted as in the given population, or else the model's own. Where most ages
    have under 100 respondents, ages are pooled in tens, and the models are given the sample's own ages.
    """
    items = list(observed) if isinstance(observed, list | tuple) else [observed]
    try:
        options = checked({"where": where, "encoding": encoding, "decimal": decimal})
        return _read(items, Gatherer(replace(options, columns=header_names(column))))
    except InputError as error:
        raise InputError(_with_own_flags(str(error))) from None


def _read(items: list[object], gatherer: Gatherer) -> Observations:
    found: list[Observation] = []
    notes: list[str] = []
    ready = [item for item in items if isinstance(item, Observations)]
    for number, item in enumerate(items, 1):
        if isinstance(item, Observations):
            found += item.each
            notes += item.notes
            continue
        if isinstance(item, pd.DataFrame):
            name = item.attrs.get("name", "the observed DataFrame" + f" {number}" * (len(items) > 1))
            # An index without a name would be taken for ages.
            item = item.copy(deep=False) if any(item.index.names) else item.rename_axis("row")
            item.attrs = {"name": name}
        elif not isinstance(item, str | PathLike):
            raise InputError(f"observed is a {type(item).__name__}, but it must be a file, a DataFrame or a list.")
        tables = gatherer.chosen("observed", item)
        usable = [table for table in tables if table.has("kin")] or tables[:1]
        notes += [f"{table.name} has no column kin, so it is not used." for table in tables if table not in usable]
        for whole in usable:
            table = _without_total(whole)
            notes += table.notes
            found += observations_in(Columns(table, gatherer.options.decimal), notes)
    gatherer.check_choice()
    if not found:
        raise InputError("observed holds no observations. Give a file with at least one value.")
    sources = (*gatherer.hashes, *(source for one in ready for source in one.sources))
    if len({digest for _, digest in gatherer.hashes}) < sum(isinstance(item, str | PathLike) for item in items):
        parts = [str(item) for item in items if isinstance(item, str | PathLike)]
        if len(set(parts)) < len(parts) or not any("::" in part for part in parts):
            raise InputError("observed has the same file twice, so it would count double. Give each once.")
    files = (*gatherer.paths, *(file for one in ready for file in one.files))
    return Observations(tuple(found), tuple(dict.fromkeys(notes)), sources, files)


def _without_total(table: Table) -> Table:
    """Leave out a last row of sums. A total that is a label, as for both sexes, comes with the name of some kin."""
    last, kin, lines = table.cells.iloc[-1], table.find("kin"), table.cells.index.to_series()
    if len(lines) == 1 or kin is None or key(last[0]) != "total" or key(last[kin]) not in ("", "total"):
        return table
    return table.rows(lines != last.name, "its last row is a total, and is left out.")


def _with_own_flags(message: str) -> str:
    """The shared readers name the flags for rates, and observations have their own."""
    header = f"no header was found. A table needs a row that names its columns: {NEEDED}"
    message = re.sub(r"with --country[^:]*", "with --observed-where country=NAME", message.replace(NO_HEADER, header))
    return re.sub(r"--(where|encoding|decimal)\b", r"--observed-\1", message)
