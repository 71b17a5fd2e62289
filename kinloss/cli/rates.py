"""`kinloss rates`: what was read, and each assumption made."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from kinloss.cli.flags import Folder, Given
from kinloss.request import forms
from kinloss.request.declaring import Option
from kinloss.request.inputs import read_inputs

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

_YEARS_SHOWN = 6


class Written(Folder, total=False):
    out: Annotated[
        Path, Option(forms.FILE, "Output", "DIR", "Write rates.csv, causes.csv, indicators.csv and rates.png here.")
    ]


def rates(given: Given) -> None:
    """Show how your files were read: life expectancy, fertility, causes of death and each assumption made."""
    from kinloss.cli import show

    read, out = read_inputs(given), given.get("out")
    if out is not None:
        _write(read, out, given.get("force", False))
    _show(read)
    if out is not None:
        show.say("", f"Tidy files and rates.png are in {out}")


def _show(read: "Rates") -> None:
    import numpy as np
    import pandas as pd

    from kin_inputs.indicators import completed_parity, indicators
    from kin_inputs.lifetime import last_classified, lifetime_shares
    from kinloss.cli import show
    from kinloss.display.labels import stages_words

    sexes = "two sexes" if len(read.sexes) == 2 else "one sex"
    time = f"rates for {read.years[0]} to {read.years[-1]}" if read.changing else "fixed rates"
    ages = f"ages 0 to {read.age_labels[-1]}{'+' * read.open_last_age}"
    show.say(f"{read.name}: {sexes}{stages_words(read)}, {ages}, {time}", style="bold")
    table = indicators(read)
    if read.changing:
        places = np.linspace(0, len(read.years) - 1, _YEARS_SHOWN).round().astype(int)
        table = table[table.year.isin(np.take(read.years, places))]
    for name, form in (("e0", "{:.2f}"), ("tfr", "{:.3f}"), ("r0", "{:.3f}")):
        table = table.assign(**{name: table[name].map(form.format)})
    show.table(table.rename(columns={"year": "Year", "sex": "Sex", "tfr": "TFR", "r0": "R0"}))
    if read.staged.parity:
        show.say("", f"Children ever born, under the chances{f' of {read.years[-1]}' if read.years else ''}")
        born = zip(read.sexes, completed_parity(read)[-1], strict=True)
        columns = {sex.title(): [f"{share:.1%}" for share in own] for sex, own in born}
        show.table(pd.DataFrame({"Parity": read.staged.names, **columns}))
    elif read.stages:
        show.say(f"The stages are {', '.join(read.stages.names)}.")
    if read.has_causes:
        row = last_classified(read)
        show.say("", f"Causes, as shares of the life table's deaths{f' in {read.years[row]}' if read.years else ''}")
        shares = zip(read.sexes, lifetime_shares(read)[row], strict=True)
        columns = {sex.title(): [f"{share:.1%}" for share in own] for sex, own in shares}
        show.table(pd.DataFrame({"Cause": read.causes, **columns}))
    show.say("", "Assumptions")
    show.notes(read.notes, "- ")


def _write(read: "Rates", folder: Path, force: bool) -> None:
    import warnings

    from kin_inputs.indicators import indicators
    from kinloss.plots.rates import plot_rates
    from kinloss.results.result import rates_tables
    from kinloss.storage.csv_files import write_csv
    from kinloss.storage.fingerprint import digest
    from kinloss.storage.folders import Destination
    from kinloss.storage.record import rates_record, write_record
    from kinloss.storage.staging import staged

    tables = rates_tables(read) | {"indicators.csv": indicators(read)}
    to = Destination(folder, force, digest(["rates", read]), tuple(map(Path, read.files)))
    to.check(tables)
    with staged(to) as new, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        for name, table in tables.items():
            write_csv(table, new / name)
        plot_rates(read).savefig(new / "rates.png", dpi=150)
        write_record(new, rates_record(read) | {"fingerprint": to.fingerprint})
