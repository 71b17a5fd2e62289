import json

import pandas as pd
import pytest
from cases import random_rates
from typer.testing import CliRunner

import kinloss
from kinloss.cli import app


@pytest.mark.slow
def test_a_poor_fit_is_reported_and_fails_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinloss.rates_table(random_rates(3, causes=1, years=3)).to_csv("own.csv", index=False)
    about = {"measure": "living", "year": 2002}
    counts = {"kin": "siblings", "age_focal": [4, 4, 6, 6], "count": ["0-8", "9+"] * 2, "proportion": [0.1, 0.9] * 2}
    pd.DataFrame(about | counts).to_csv("counts.csv", index=False)
    pd.DataFrame(about | {"kin": "children", "age_focal": [4, 6], "mean": 9, "se": 0.1}).to_csv(
        "means.csv", index=False
    )
    flags = "--observed counts.csv --observed means.csv --fertility-variance 0.3 --people 2000 --families 2000"
    done = CliRunner().invoke(
        app, f"validate --mortality own.csv {flags} --threads 1 --out out", catch_exceptions=False
    )
    assert done.exit_code == 0, done.output

    table, page = pd.read_csv("out/observed.csv"), (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert table.model.unique().tolist() == ["formula", "poisson_births", "families_differ"]
    assert table.difference.tolist() == pytest.approx((table.value - table.observed).tolist(), abs=1e-4)
    assert (table.total_variation.dropna() > 0.8).sum() == 12
    for shown in (done.output, page):
        assert f"{pd.read_csv('out/observed_ladder.csv').distance[2]:.3f}" in shown
        assert "each step removes" in shown
    record = json.loads((tmp_path / "out/run.json").read_text(encoding="utf-8"))
    assert [one["file"] for one in record["options"]["observed"]["inputs"]] == ["counts.csv", "means.csv"]

    loaded = kinloss.load("out").observed
    assert loaded.table.value.tolist() == pytest.approx(table.value.tolist(), abs=1e-4)
    figures = loaded.figures()
    assert set(figures) == {"observed_ladder", "observed_distributions", "observed_values", "observed_distances"}
    bars = [bar.get_width() for ax in figures["observed_ladder"].axes for bar in ax.patches]
    assert bars == pytest.approx(loaded.ladder.distance.tolist())


def test_observations_go_with_draws_of_the_rates():
    rates, seen = random_rates(3), pd.DataFrame([{"kin": "children", "measure": "living", "age_focal": 5, "mean": 1}])
    draws = [rates.replace(fertility=factor * rates.fertility) for factor in (0.9, 1, 1.1)]
    result = kinloss.validate(rates, observed=seen, draws=draws, families=1000, threads=1)
    assert {"observed.csv", "uncertainty.csv"} <= set(result.tables)


def test_fitting_needs_observations():
    with pytest.raises(kinloss.InputError, match="fit is for observed families"):
        kinloss.validate(random_rates(3), fit="separation=siblings")
