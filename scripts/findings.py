"""Where each approximation holds and fails. Prints the tables of docs/findings.md and draws its figure.

Errors are against the exact prevalence under a stated model. Only the column with partners is simulated.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import kinloss
from kinloss.display.labels import loss_label
from kinloss.plots.style import new_figure
from matrix_model.approximations import METHODS, prevalence

TITLES = {"japan-1947": "Japan 1947", "japan-2014": "Japan 2014", "usa-2003": "US 2003"}
NAMES = {"poisson": "Poisson", "binomial": "Binomial", "negative_binomial": "Negative binomial"}
TOLERANCE = 1.0  # percentage points
# Japan has no pattern of its own here. It takes the one with more large families in 1947, and the other in 2014.
PATTERNS = {"japan-1947": "usa", "japan-2014": "sweden", "usa-2003": "usa"}
AGES = list(range(0, 91, 5))
PARTNERS = {"separation": 0.026, "people": 200_000, "replicates": 5}  # the chance is that fitted for Sweden


def errors(example: str) -> xr.Dataset:
    """Each approximation less the exact prevalence, in points. One-sex rates take the GKP factors, as in the papers."""
    rates = kinloss.example(example)
    gkp = len(rates.sexes) == 1
    means, exact = kinloss.project(rates, gkp=gkp), kinloss.distribution(rates, gkp=gkp).summary
    found = {method: 100 * (prevalence(means, method, exact.variance) - exact.prevalence) for method in METHODS}
    return xr.Dataset(found | {"dispersion": exact.variance / exact["mean"].where(exact["mean"] > 0)})


def realistic_errors(example: str) -> dict[str, xr.DataArray]:
    """The papers' formula less the share ever bereaved under each model, in points, by (kin, age_focal).

    The formula is binomial for ancestors and Poisson for the rest, around the published model's mean.
    """
    rates = kinloss.example(example)
    options = {"gkp": len(rates.sexes) == 1, "ages": AGES}
    rates = rates.replace(female_share=0.5) if options["gkp"] else rates  # as parity needs with the GKP factors
    means, ever = kinloss.project(rates, **options), {"measure": "cumulative_deaths", "cause": "all"}
    formula = prevalence(means, "binomial").fillna(prevalence(means, "poisson")).sel(ever).drop_sel(kin="all")

    def exact(these: kinloss.Rates) -> xr.DataArray:
        known = kinloss.distribution(these, timing="consistent", **options)
        each = [known.summarise(kinloss.Count("cumulative_deaths", kin=kin)).prevalence for kin in formula.kin.values]
        return xr.concat(each, formula.kin)

    by_parity = kinloss.with_parity(rates, PATTERNS[example])
    found = {"Poisson births": exact(rates), "parity": exact(by_parity)}
    if not options["gkp"]:
        summary = kinloss.simulate(by_parity, **options, **PARTNERS).summary.sel(ever)
        print(f"With partners, the largest standard error is {100 * float(summary.prevalence_se.max()):.1f} points.")
        found["partners"] = summary.prevalence
    return {f"{TITLES[example]}, {model}": 100 * (formula - share) for model, share in found.items()}


def largest(error: xr.DataArray) -> str:
    """The largest error over ages, and its age if it is beyond the tolerance."""
    at = error.isel(abs(error).argmax(...))
    size = f"{round(float(at), 1) + 0.0:+.1f}"
    return f"**{size}** ({int(at.age_focal)})" if abs(float(at)) > TOLERANCE else size


def worst(error: xr.DataArray) -> str:
    """The largest error over ages, and the ages at which it is beyond the tolerance."""
    if error.isnull().all():
        return ""
    ages = error.age_focal.values[np.abs(error.values) > TOLERANCE]
    size = f"{round(float(error.values[np.abs(error.values).argmax()]), 1) + 0.0:+.1f}"
    return f"**{size}** ({ages[0]}–{ages[-1]})" if len(ages) else size


def markdown(title: str, rows: dict[str, dict[str, str]]) -> str:
    table = pd.DataFrame(rows).T
    lines = [["Kin", *table.columns], ["---"] * (table.shape[1] + 1), *table.itertuples()]
    return f"\n{title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def draw(found: dict[str, xr.Dataset], path: Path) -> None:
    figure, axes = new_figure(len(METHODS), len(found), panel=(3.6, 2.7), sharex=True, sharey=True)
    for column, (name, data) in zip(axes.T, found.items(), strict=True):
        for ax, method in zip(column, METHODS, strict=True):
            error = data[method].sel(measure="cumulative_deaths", cause="all")
            edges = [-20, -10, -5, -2, -TOLERANCE, TOLERANCE, 2, 5, 10, 20]
            image = error.plot.pcolormesh(ax=ax, levels=edges, cmap="RdBu_r", extend="both", add_colorbar=False)
            ax.set(title=f"{NAMES[method]}\n{TITLES[name]}", xlabel="", ylabel="", facecolor="#bbbbbb")
            ax.set_ylim(error.sizes["kin"] - 0.5, -0.5)
            ax.set_yticks(range(error.sizes["kin"]), [loss_label(str(kin)) for kin in error.kin.values])
            ax.grid(False)
    figure.supxlabel("Age of Focal (grey: the approximation doesn't apply)", fontsize="medium")
    figure.colorbar(image, ax=axes, shrink=0.6, ticks=edges, label="Error in the share ever bereaved, points")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("docs/figures/findings.png"))
    parser.add_argument("--realistic", action="store_true", help="print only the table with parity and partners")
    given = parser.parse_args()
    columns = {title: error for name in TITLES for title, error in realistic_errors(name).items()}
    rows = {
        str(k): {t: largest(e.sel(kin=k)) for t, e in columns.items()} for k in columns["US 2003, parity"].kin.values
    }
    print(markdown("The papers' formula against each model", rows))
    if given.realistic:
        return
    found = {name: errors(name) for name in TITLES}
    draw(found, given.figure)

    ever = {TITLES[name]: data.sel(measure="cumulative_deaths") for name, data in found.items()}
    groups = [str(kin) for kin in ever["US 2003"].kin.values]
    for method in METHODS:
        rows = {k: {t: worst(d[method].sel(kin=k, cause="all")) for t, d in ever.items()} for k in groups}
        print(markdown(NAMES[method], {kin: row for kin, row in rows.items() if any(row.values())}))
    us = ever["US 2003"]
    rows = {k: {str(c): worst(us.poisson.sel(kin=k, cause=c)) for c in us.cause.values[1:]} for k in groups}
    print(markdown("Poisson by cause, US 2003", rows))
    at_80 = {t: d.dispersion.sel(cause="all", age_focal=80) for t, d in ever.items()}
    print(
        markdown("Variance over mean at 80", {k: {t: f"{d.sel(kin=k):.2f}" for t, d in at_80.items()} for k in groups})
    )
    print("\nDeaths in one year, Poisson's largest error over kin, causes and ages:")
    for name, data in found.items():
        print(f"- {TITLES[name]}: {float(abs(data.poisson.sel(measure='deaths')).max()):.1f}")


if __name__ == "__main__":
    main()
