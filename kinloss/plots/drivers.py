"""Which ages, causes and years drive a result."""

import xarray as xr
from matplotlib.figure import Figure

from kin_inputs.rates import ALL
from kinloss.display.labels import cause_label
from kinloss.plots.style import new_figure, series, text

_MOST_CURVES = 7  # beyond that, the causes that matter least are drawn as one


def plot_drivers(by_cause: xr.DataArray, fertility: xr.DataArray, title: str, y_label: str) -> Figure:
    """A row for mortality and one for fertility, with a panel by age for each sex, and one by year if rates change."""
    others = [dim for dim in by_cause.dims if dim != "cause"]
    ranked = [str(cause) for cause in by_cause.sortby(-abs(by_cause).sum(others)).cause.values]
    apart = _MOST_CURVES - (len(ranked) > _MOST_CURVES)
    causes = {"All causes" if name == ALL else cause_label(name): by_cause.sel(cause=name) for name in ranked[:apart]}
    if rest := ranked[apart:]:
        causes["The rest"] = by_cause.sel(cause=rest).sum("cause")
    panels = [("age", {"sex": sex}, {"female": "women", "male": "men"}[sex]) for sex in fertility.sex.values]
    panels += [("year", {}, "by year")] * ("year" in fertility.dims)
    figure, axes = new_figure(2, len(panels), panel=(max(3.4, 7 / len(panels)), 2.7))
    for row, (what, curves) in enumerate({"Mortality": causes, "Fertility": {"": fertility}}.items()):
        for ax, (across, chosen, whose) in zip(axes[row], panels, strict=True):
            for place, (label, array) in enumerate(curves.items()):
                own = array.sel(chosen)
                own = own.sum([dim for dim in own.dims if dim != across])
                ax.plot(own[across], own, label=text(label), **(series(place) if label else {"color": "#777777"}))
            if across == "age" and ax is not axes[row, 0]:
                ax.sharey(axes[row, 0])
                ax.autoscale(axis="y")
            ax.axhline(0, color="#999999", linewidth=0.6)
            ax.set_title(f"{what}, {whose}", loc="left", fontsize=10)
            ax.set_xlabel(across.capitalize())
        axes[row, 0].set_ylabel(y_label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(text(title), fontsize=11, wrap=True)
    return figure
