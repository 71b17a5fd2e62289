"""`kinloss rates`: what was read, and each assumption made."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from kinloss.cli.inputs import Inputs
from kinloss.cli.options import option

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

_YEARS_SHOWN = 6


def rates(
    inputs: Inputs,
    out: Annotated[
        Path | None, option("Output", "Write rates.csv, causes.csv, indicators.csv and rates.png here.", metavar="DIR")
    ] = None,
    force: Annotated[bool, option("Output", "Replace another run in that folder.", "--force")] = False,
) -> None:
    """Show what was read (e0, TFR, R0, causes, each assumption), and write it as tidy files."""
    from kinloss.cli import show

    read = inputs.load()
    if out is not None:
        _write(read, out, force)
    _show(read)
    if out is not None:
        show.say("", f"Tidy files and rates.png are in {out}")


def _show(read: "Rates") -> None:
    import numpy as np
    import pandas as pd

    from kin_inputs.indicators import indicators
    from kin_inputs.lifetime import last_classified, lifetime_shares
    from kin_inputs.readers.notes import CHECK
    from kinloss.cli import show

    sexes = "two sexes" if len(read.sexes) == 2 else "one sex"
    time = f"rates for {read.years[0]} to {read.years[-1]}" if read.changing else "fixed rates"
    show.say(f"{read.name}: {sexes}, ages 0 to {read.n_ages - 1}{'+' * read.open_last_age}, {time}", style="bold")
    table = indicators(read)
    if read.changing:
        table = table[table.year.isin(np.linspace(read.years[0], read.years[-1], _YEARS_SHOWN).round())]
    for name, form in (("e0", "{:.2f}"), ("tfr", "{:.3f}"), ("r0", "{:.3f}")):
        table = table.assign(**{name: table[name].map(form.format)})
    show.table(table.rename(columns={"year": "Year", "sex": "Sex", "tfr": "TFR", "r0": "R0"}))
    if read.has_causes:
        row = last_classified(read)
        show.say("", f"Causes, as shares of the life table's deaths{f' in {read.years[row]}' if read.years else ''}")
        shares = zip(read.sexes, lifetime_shares(read)[row], strict=True)
        columns = {sex.title(): [f"{share:.1%}" for share in own] for sex, own in shares}
        show.table(pd.DataFrame({"Cause": read.causes, **columns}))
    show.say("", "Assumptions")
    show.say(*(f"- {note}" for note in read.notes if not note.startswith(CHECK)))
    show.say(*(f"- {note}" for note in read.notes if note.startswith(CHECK)), style="bold yellow")


def _write(read: "Rates", folder: Path, force: bool) -> None:
    import hashlib
    import warnings

    from kin_inputs.indicators import indicators
    from kin_inputs.tidy import causes_table, rates_table
    from kinloss.csv_files import write_csv
    from kinloss.files import staged, write_record
    from kinloss.plots.rates import plot_rates
    from kinloss.record import rates_record

    tables = {"rates.csv": rates_table(read), "causes.csv": causes_table(read), "indicators.csv": indicators(read)}
    digest = hashlib.sha256(repr(("rates", read.years, read.causes)).encode())
    for table in tables.values():
        digest.update(table.select_dtypes("number").to_numpy().tobytes())
    with staged(folder, force=force, fingerprint=digest.hexdigest()) as new, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        for name, table in tables.items():
            write_csv(table, new / name)
        plot_rates(read).savefig(new / "rates.png", dpi=150)
        write_record(new, rates_record(read) | {"fingerprint": digest.hexdigest()})
