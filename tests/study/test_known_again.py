"""A run replaces its own earlier folder, and never that of a run whose rates differ in any one part."""

import pytest
from cases import random_rates
from typer.testing import CliRunner

import kinloss
from kinloss.cli import app

RATES = random_rates(44, ages=8, population=True)
CHANGES = {
    "survival": RATES.survival * 0.99,
    "fertility": RATES.fertility * 0.99,
    "cause_shares": RATES.cause_shares[..., ::-1],
    "causes": ("a", "c"),
    "female_share": RATES.female_share * 0.99,
    "population": RATES.population + 1,
}


def project(rates):
    kinloss.rates_table(rates).to_csv("rates.csv", index=False)
    kinloss.causes_table(rates).to_csv("causes.csv", index=False)
    command = "project --mortality rates.csv --population rates.csv --causes causes.csv --kin parents"
    return CliRunner().invoke(app, f"{command} --out out")


@pytest.mark.slow
@pytest.mark.parametrize("part", CHANGES)
def test_other_rates_are_another_run(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert project(RATES).exit_code == 0
    refused = project(RATES.replace(**{part: CHANGES[part]}))
    assert refused.exit_code == 2 and "--force" in refused.output
    assert project(RATES).exit_code == 0
