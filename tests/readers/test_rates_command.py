"""The input options and `kinloss rates`."""

import io
import json

import pytest
from readers import layouts
from readers.checks import assert_same

from kin_inputs.errors import InputError
from kin_inputs.examples import example
from kin_inputs.readers import read_rates
from kinloss.cli.rates import rates as rates_command
from kinloss.plots.rates import plot_rates
from kinloss.request.declaring import declared, flag
from kinloss.request.inputs import Inputs, read_inputs

NAMES = ("=1+1", "[bold]<b>", r"$\x$")


def flags(**typed):
    """Options as the command line passes them on."""
    return {name: declared(Inputs)[name].form.from_flag(flag(name), value) for name, value in typed.items()}


def test_options_reach_the_reader(save):
    table = layouts.tidy_rates()
    paths = {
        sex: str(save(table[table.sex == sex].drop(columns="sex"), f"{n}.csv")) for n, sex in enumerate(layouts.SEXES)
    }
    inputs = flags(mortality=[f"{sex}={path}" for sex, path in paths.items()], years="2001-2001", female_share="1/2")
    assert_same(read_inputs(inputs), read_rates(mortality=table, year=2001, female_share=0.5))
    assert_same(read_inputs({}), example("usa-2003"))
    assert read_inputs(flags(example="transition", year=1990, sexes="one")).survival.shape == (1, 1, 111)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"example": "usa-2003", "mortality": ["a.csv"]}, "can't go with --mortality"),
        ({"fertility": ["a.csv"]}, "--fertility .* needs --mortality"),
        ({"country": ["USA"]}, "--country .* needs --mortality"),
        ({"year": 2003, "years": "2003-2004"}, "not both"),
        ({"year": 1999}, "for 1999. It covers 2003"),
        ({"years": "2003"}, "a span of years such as"),
        ({"sexes": "three"}, "one of: one, two"),
        ({"female_share": "1.05"}, "at most 1"),
        ({"mortality": ["absent.csv"]}, "absent.csv doesn't exist"),
        ({"mortality": ["a.csv"], "where": ["Race"]}, "Race=White"),
    ],
)
def test_conflicting_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_inputs(flags(**options))


def test_rates_shows_and_writes_what_was_read(save, tmp_path, capsys):
    inputs = flags(mortality=[str(save(layouts.tidy_rates()))], causes=[str(save(layouts.tidy_causes(NAMES), "c.csv"))])
    rates_command(inputs | {"out": (out := tmp_path / "out")})
    shown, read = " ".join(capsys.readouterr().out.split()), read_inputs(inputs)
    assert all(text in shown for text in (*NAMES, *read.notes, f"{layouts.fx(2001).sum():.3f}"))
    assert "'=1+1" in (out / "causes.csv").read_text(encoding="utf-8")
    assert_same(read_rates(mortality=out / "rates.csv", causes=out / "causes.csv"), read)
    assert (out / "rates.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((out / "run.json").read_text(encoding="utf-8"))["notes"] == list(read.notes)
    with pytest.raises(InputError, match="already holds another run"):
        rates_command({"out": out})


def test_the_figure_of_one_sex_keeps_names_as_text():
    rates = read_rates(mortality=layouts.one_year("qx", "fx"), causes=layouts.tidy_causes(NAMES), sexes="one")
    figure = plot_rates(rates)
    figure.savefig(io.BytesIO(), format="svg")  # $\x$ would fail here as mathematics
    assert [label.get_text() for label in figure.axes[-1].get_legend().get_texts()] == [r"\$\x\$", *NAMES[1::-1]]
