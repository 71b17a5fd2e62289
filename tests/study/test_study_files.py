"""Study files are read as meant, or refused with the place and the remedy."""

import inspect

import pytest

import kinloss
from kin_inputs.question import Options
from kin_inputs.readers.options import FileOptions
from kinloss.request import options
from kinloss.request.declaring import declared
from kinloss.request.drawn import DrawFiles
from kinloss.request.inputs import Inputs
from kinloss.study import keys
from kinloss.study.plan import read_plan

ONE = '\n[populations.a]\nexample = "japan-1947"\n'


def plan(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_text(text, encoding=encoding)
    return read_plan(tmp_path / "s.toml")


def keywords(function):
    return {p.name for p in inspect.signature(function).parameters.values() if p.kind == p.KEYWORD_ONLY}


def test_the_keys_are_the_apis_keywords():
    assert set(declared(Inputs)) == {*keywords(kinloss.read_rates), *FileOptions.__annotations__, "example"}
    assert set(declared(options.Model)) == set(Options.__annotations__)
    assert set(declared(options.Broken)) == keywords(kinloss.Departures)
    for command, own in keys.COMMANDS.items():
        assert set(own) == {*keywords(getattr(kinloss, command)), *declared(Inputs, DrawFiles)} - {
            "threads",
            "progress",
            "runner",
        }


def test_scenarios_override_populations_which_override_the_top(tmp_path):
    text = """
    mortality = ["data/all.csv", {male = "/data/men.csv"}]
    year = [1990, "2000-2001"]
    remove_cause = "war"
    [populations.a]
    country = 4
    timing = "consistent"
    [populations.b]
    example = "transition"
    cohort = 1950
    [scenarios.less]
    timing = "published"
    scale_cause = [{cause = "x", factor = 0.5, ages = "1-3"}, {cause = "y", factor = 2}]
    """
    cases = {str(case): case.options for case in plan(tmp_path, text).cases}
    by_year = [f"a, {scenario}, {year}" for scenario in ("baseline", "less") for year in (1990, 2000, 2001)]
    assert list(cases) == [*by_year, "b, baseline", "b, less"]
    assert cases["a, baseline, 1990"] == {
        "mortality": [tmp_path / "data/all.csv", {"male": tmp_path / "/data/men.csv"}],
        "country": ["4"],
        "timing": "consistent",
        "changes": [("remove_cause", {"cause": "war"})],
    }
    assert cases["a, less, 2001"]["timing"] == "published"
    assert [change["cause"] for _, change in cases["b, less"]["changes"]] == ["war", "x", "y"]
    assert cases["b, less"]["changes"][1][1]["ages"] == [1, 2, 3]
    assert set(cases["b, baseline"]) == {"example", "cohort", "changes"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_name_gets_a_folder_of_its_own_inside_the_study(tmp_path, encoding):
    names = ["../..", "/", "A b", "a/B", "Côte d'Ivoire", "x" * 300]
    cases = plan(tmp_path, "populations = [" + ", ".join(f'"{name}"' for name in names) + "]", encoding).cases
    assert [case.options["country"] for case in cases] == [[name] for name in names]
    folders = {(tmp_path / case.folder.lower()).resolve() for case in cases}
    assert len(folders) == len(names)
    assert all(folder.parent == tmp_path / "cases" and len(folder.name) < 60 for folder in folders)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mortalty = 'a'" + ONE, "s.toml: 'mortalty' is not a known key. Did you mean mortality?"),
        (
            ONE + "focal-sex = 'male'",
            "s.toml, [populations.a]: 'focal-sex' is not a known key. Did you mean focal_sex?",
        ),
        ("[scenario.b]" + ONE, "Did you mean scenarios?"),
        ("[population.a]\nexample = 'transition'", "[populations.NAME]"),
        ("zzz = 1" + ONE, "The keys are: mortality,"),
        ("threads = 2" + ONE, "an option of `kinloss run`"),
        ("families = 100" + ONE, 'families is for command = "simulate", but this study runs project'),
        (ONE + "command = 'simulate'", "command is for the whole study"),
        ("command = 'report'" + ONE, "command is 'report', but it must be one of"),
        ("gkp = 'no'" + ONE, "gkp is 'no', but it must be true or false"),
        ("ages = '40-30'" + ONE, "a range in quotes"),
        ("ages = []" + ONE, "ages is []"),
        ("year = true" + ONE, "year is True"),
        ("years = [1950, 1960, 1970]" + ONE, "the first and the last year"),
        ("year = 2000\nperiod = 2000" + ONE, "give only one of year and period"),
        (ONE + "mortality = 'a.csv'", "example has rates of its own"),
        (ONE + "scale_cause = {cancer = 0.5}", 'must be like {cause = "cancer", factor = 0.5}'),
        (ONE + "scale_cause = {cause = 'a', factr = 0.5}", "Did you mean factor?"),
        (ONE + "add_hazard = {cause = 'a', hazard = '1'}", "add_hazard's hazard is '1', but it must be a number"),
        ("command = 'simulate'\ndepartures = {spaceing = 2}" + ONE, "Did you mean spacing?"),
        ("example = 'transition'", "has no populations"),
        ("populations = ['a', 'a']", "names a twice"),
        ("[[populations]]\nname = 'a'", "headed [populations.NAME]"),
        ("format_version = 2\nnew_key = 1", "Upgrade kinloss"),
        ('mortality = "C:\\data\\a.csv"', "In a path, write /"),
        ("year = 1950-2020", "not valid TOML"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(kinloss.InputError) as error:
        plan(tmp_path, text)
    assert words in str(error.value)


def test_a_file_that_is_missing_or_not_text_is_refused(tmp_path):
    with pytest.raises(kinloss.InputError, match="doesn't exist"):
        kinloss.run(tmp_path / "none.toml")
    with pytest.raises(kinloss.InputError, match="not UTF-8"):
        plan(tmp_path, "populations = ['Côte']", "cp1252")
