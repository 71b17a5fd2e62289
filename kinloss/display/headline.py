"""From a result's headline numbers to a table for a paper. A kind of result gives a `Headline`, and no more."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from kin_inputs.errors import InputError, choice, several
from kin_inputs.ranges import whole_numbers
from kin_inputs.rates import ALL
from kin_inputs.readers.notes import spans
from kinloss.display.glance import Column
from kinloss.display.labels import MEASURE_LABELS, METHOD_LABELS, cause_label, loss_label

if TYPE_CHECKING:
    from kinloss.display.paper import PaperTable

Names = str | Iterable[str] | None
Numbers = int | str | Iterable[int | str] | None

EACH = "each"
_HEADINGS = {"age_focal": "Age of Focal", "age_kin": "Age of kin", "sex_kin": "Sex of kin", "kin_type": "Kin"}
_WORDS: dict[str, Callable[[Any], str]] = {
    "kin": loss_label,
    "cause": cause_label,
    "measure": lambda name: MEASURE_LABELS.get(name, name),
    "method": lambda name: METHOD_LABELS.get(name, name),
    **dict.fromkeys(("age_group", "child_age"), lambda name: "All" if name == ALL else str(name)),
}
# A key that has one value throughout is said in the caption in this way, and gets no column.
_IN_CAPTION = {
    "measure": "{}",
    "cause": "Cause of death: {}",
    "year": "Year {}",
    "cohort": "Cohort born in {}",
    "method": "{} values",
}


@dataclass(frozen=True)
class Headline:
    """A result's main numbers, for every choice that a table of them offers.

    `keys` name the rows. `usual` holds what is shown of a key when nothing is chosen, which is otherwise all of it.
    `source` names the rates, `words` turns a key's labels into words, and `level` is that of any intervals.
    """

    title: str
    source: str
    data: xr.Dataset | pd.DataFrame
    keys: Sequence[str]
    columns: Sequence[Column]
    notes: Sequence[str]
    usual: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    words: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    level: float = 0.95


class Tabled:
    """Whatever has a table for a paper."""

    def headline(self) -> Headline:
        raise NotImplementedError

    def headline_in_groups(self, ages: Numbers) -> Headline | None:
        """The headline for these age groups, if this kind adds its numbers up over ages."""
        return None

    def paper_table(
        self,
        *,
        kin: Names = None,
        ages: Numbers = None,
        cause: Names = None,
        measure: Names = None,
        method: Names = None,
        year: Numbers = None,
        cohort: Numbers = None,
    ) -> "PaperTable":
        """The main results as a table for a paper, with a caption and a note on method.

        Each keyword takes one value, several, or ``"each"`` for all that the result has.

        Parameters
        ----------
        kin
            The kin to show, from among the result's.
        ages
            Ages of Focal, such as ``[30, 80]``. Results that add up over ages (bereaved people, multipliers,
            sensitivities and differences) take age groups, such as ``"0-17,65+"``.
        cause
            Causes of death. Most tables show deaths from any cause by default.
        measure
            ``living``, ``deaths`` or ``cumulative_deaths``, for a validation, a gap, a study or draws of the rates.
        method
            For bereavement: ``exact``, ``simulated``, or a formula such as ``product``.
        year, cohort
            When rates change. By default, the last.

        Returns
        -------
        PaperTable
            `markdown()` and `latex()` give it as text, and `save` writes a .md, .tex or .xlsx file.

        Examples
        --------
        >>> project(rates).paper_table(kin=["parents", "siblings"], ages=[30, 60], cause="cancer").save("table.tex")
        """
        grouped = None if ages is None else self.headline_in_groups(ages)
        chosen = {"kin": kin, "age_focal": None if grouped else ages, "cause": cause, "measure": measure}
        return tabulate(grouped or self.headline(), chosen | {"method": method, "year": year, "cohort": cohort})


def tabulate(headline: Headline, chosen: Mapping[str, Any]) -> "PaperTable":
    """The table of what was `chosen` for each key, where None is no choice."""
    from kinloss.display.paper import PaperTable

    data = headline.data
    for key in dict.fromkeys([*chosen, *headline.usual]):
        held = _held(data, key)
        if chosen.get(key) is not None:
            data = _taken(data, key, _checked(key, chosen[key], held))
        elif usual := [label for label in headline.usual.get(key, ()) if label in held]:
            data = _taken(data, key, usual, unlabelled=True)
    keys = [key for key in headline.keys if _held(data, key)]
    rows = _long(data, keys) if isinstance(data, xr.Dataset) else data
    columns = [one for one in headline.columns if one.name in rows and rows[one.name].notna().any()]
    if not columns:
        raise InputError("The result has no values for this choice. Living kin, for one, have no cause of death.")
    rows = rows.dropna(subset=[one.name for one in columns], how="all")
    places = {key: pd.factorize(rows[key], use_na_sentinel=False)[0] for key in keys}
    rows = rows.iloc[pd.DataFrame(places).sort_values(keys, kind="stable").index] if keys else rows

    caption, labels, words = [headline.title], {}, {**_WORDS, **headline.words}
    for key in keys:
        shown = ["" if pd.isna(label) else words.get(key, str)(label) for label in rows[key]]
        if len(set(shown)) > 1 or key not in _IN_CAPTION:
            if set(shown) - {"All", ""}:
                labels[_HEADINGS.get(key, key.replace("_", " ").capitalize())] = shown
        elif set(rows[key]) != {ALL}:
            caption.append(_IN_CAPTION[key].format(shown[0]))
    caption.append(headline.source[:1].upper() + headline.source[1:])
    return PaperTable.of(". ".join(caption) + ".", labels, rows, columns, headline.notes, headline.level)


def _held(data: xr.Dataset | pd.DataFrame, key: str) -> list[Any]:
    if isinstance(data, xr.Dataset):
        return data[key].values.tolist() if key in data.dims else []
    return data[key].dropna().unique().tolist() if key in data else []


def _checked(key: str, given: Any, held: list[Any]) -> list[Any]:
    name = "ages" if key == "age_focal" else key
    if not held:
        raise InputError(f"This result's table has no choice of {name}. Leave it out.")
    if not (wanted := several(given)):
        raise InputError(f"{name} is empty. Give at least one, or leave it out.")
    if wanted == (EACH,) and EACH not in held:
        return held
    if isinstance(held[0], str):
        return list(dict.fromkeys(choice(name, one, held) for one in wanted))
    numbers = whole_numbers(name, wanted, 0, 9999)
    if lacking := [number for number in numbers if number not in held]:
        raise InputError(f"{name} includes {spans(lacking)}, but the result has only {spans(map(int, held))}.")
    return list(numbers)


def _taken(data: Any, key: str, labels: list[Any], unlabelled: bool = False) -> Any:
    """The rows with these labels, in their order. `unlabelled` also keeps the rows that have no such key."""
    if isinstance(data, xr.Dataset):
        return data.sel({key: labels})
    return pd.concat([*(data[data[key].isin([label])] for label in labels), *[data[data[key].isna()]] * unlabelled])


def _long(data: xr.Dataset, keys: list[str]) -> pd.DataFrame:
    data = data.reset_coords(drop=True)
    return data.to_dataframe(keys).reset_index() if keys else data.expand_dims("row").to_dataframe()
