"""Which years the rates will cover."""

from collections.abc import Mapping
from typing import cast

from kin_inputs import limits
from kin_inputs.errors import InputError
from kin_inputs.readers.catalog import Year
from kin_inputs.readers.notes import IMPORTANT, Notes, spans


def choose_years(
    needed: Mapping[str, set[Year]], optional: Mapping[str, set[Year]], asked: range | None, notes: Notes
) -> list[Year]:
    """The years asked for, or else all that the `needed` inputs share. [None] if they have no years."""
    dated = {what: cast(set[int], years) for what, years in needed.items() if None not in years}
    others = {what: cast(set[int], years) for what, years in optional.items() if years and None not in years}
    cover = "; ".join(f"{what} covers {spans(years)}" for what, years in (dated or others).items())
    if dated or others:
        for what in needed:
            if what not in dated:
                notes.add(f"{IMPORTANT}There are no years in {what}, so the same values are used in every year.")
    if asked is not None:
        if not dated and not others:
            raise InputError(f"{' and '.join(needed)}: there is no column of years to choose from. Leave out the year.")
        for what, years in dated.items():
            if missing := set(asked) - years:
                raise InputError(
                    f"There is no {what} for {spans(missing)}. It covers {spans(years)}: choose among those."
                )
        return list(asked)
    if not dated:
        if not others:
            return [None]
        if len(shared := set.intersection(*others.values())) != 1:
            raise InputError(f"Mortality and fertility have no years, but {cover}. Choose one with --year.")
        return list(shared)
    chosen = sorted(set.intersection(*dated.values()))
    if not chosen:
        raise InputError(f"The files have no year in common: {cover}. Give files for the same years.")
    if chosen[-1] - chosen[0] >= len(chosen):
        raise InputError(
            f"The years that the files share, {spans(chosen)}, aren't consecutive: {cover}. Choose one with "
            "--year, or a run of them with --years FIRST-LAST."
        )
    if len(chosen) > limits.MAX_YEARS:
        raise InputError(f"There are {len(chosen):,} years, and the limit is {limits.MAX_YEARS:,}. Give --years.")
    if any(len(years) > len(chosen) for years in dated.values()):
        notes.add(f"Only the years that all the files share, {spans(chosen)}, are used: {cover}.")
    return list(chosen)
