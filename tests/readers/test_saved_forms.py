"""A table gives the same rates however it was saved, and anything else gives a clear error."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers import layouts
from readers.checks import assert_same

from kin_inputs.errors import InputError
from kin_inputs.rates import Rates
from kin_inputs.readers import read_rates

RATES, CAUSES = layouts.tidy_rates(), layouts.tidy_causes(("cœur", "cancer; any, all", "injury"))
HEADERS = {"qx": "q(x)", "fx": "ASFR", "sex": "Gender", "age": "Age (years)", "cause": "Cause of death"}
EDITS = {
    "common spellings": lambda t: t.rename(columns=HEADERS),
    "capitals": lambda t: t.rename(columns=str.upper),
    "F and M": lambda t: t.replace({"female": "F", "male": "M"}),
    "Women and Men": lambda t: t.replace({"female": "Women", "male": "Men"}),
    "<1 and 110+": lambda t: t.assign(age=t.age.astype(str).replace({"0": "<1", "110": "110+"})),
    "per 1,000": lambda t: t.assign(fx=(t.fx * 1000).round(2)) if "fx" in t else t,
    "rows reversed": lambda t: t[::-1],
    "rows shuffled": lambda t: t.sample(frac=1, random_state=0),
    "columns reversed": lambda t: t[t.columns[::-1]],
}
DIALECTS = ({"sep": ","}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": ",", "decimal": ",", "quoting": 1})
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
TITLES = ("", "Table 3: Rates by year, age and sex\n\n", "sep=;\n", "# Utopia, 2000\n")
FOOTERS = ("", "\nSource: Statistics Utopia, 2020\n", "\n\n* provisional figures\nSee the notes.")


def read(rates, causes):
    """The rates, with causes in the order of their names, since the order of rows sets theirs."""
    found = read_rates(mortality=rates, population=rates, causes=causes)
    order = sorted(range(len(found.causes)), key=found.causes.__getitem__)
    return found.replace(causes=tuple(sorted(found.causes)), cause_shares=found.cause_shares[..., order])


@pytest.fixture(scope="module")
def clean():
    return read(RATES, CAUSES)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@pytest.mark.parametrize("edit", EDITS)
def test_each_way_of_typing_a_table(clean, save, edit):
    assert_same(read(save(EDITS[edit](RATES)), save(EDITS[edit](CAUSES), "c.csv")), clean, rtol=1e-9)


@pytest.mark.slow
@settings(max_examples=15)
@given(
    edits=st.sets(st.sampled_from(list(EDITS))),
    dialect=st.sampled_from(DIALECTS),
    encoding=st.sampled_from(ENCODINGS),
    title=st.sampled_from(TITLES),
    footer=st.sampled_from(FOOTERS),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_any_mix_of_ways_to_save_a_table(clean, folder, edits, dialect, encoding, title, footer, newline):
    paths = folder / "rates.csv", folder / "causes.csv"
    for table, path in zip((RATES, CAUSES), paths, strict=True):
        for edit in reversed(EDITS):  # headers are renamed last
            table = EDITS[edit](table) if edit in edits else table
        text = title + table.to_csv(index=False, lineterminator="\n", **dialect) + footer
        path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert_same(read(*paths), clean, rtol=1e-9)


def test_workbooks_and_archives(clean, save, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["Made up"]}).to_excel(writer, sheet_name="Contents")
        RATES.to_excel(writer, sheet_name="Rates", index=False, startrow=3, startcol=1)
        CAUSES.to_excel(writer, sheet_name="Causes", index=False)
    assert_same(read(book, book), clean)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("causes.csv", CAUSES.to_csv(index=False))
        archive.writestr("citation.txt", "Made up")
    squeezed = save(gzip.compress(RATES.to_csv(index=False).encode()), "rates.csv.gz")
    assert_same(read(squeezed, save(packed.getvalue(), "causes.zip")), clean)


def test_units_totals_and_marks_between_thousands(clean, save):
    table = RATES.assign(qx=(RATES.qx * 1e5).round(1), population=RATES.population.map("{:,}".format))
    header, rows = table.to_csv(index=False).split("\n", 1)
    text = f'{header}\n,,years,"per 100,000",,persons\n{rows}Total,,,,,123\n'
    assert_same(read(save(text), CAUSES), clean, rtol=1e-12)


SMALL = RATES[(RATES.year == 2000) & (RATES.age < 60)].to_csv(index=False)
SAMPLES = {
    "tidy": ("mortality", SMALL),
    "causes": ("causes", CAUSES.to_csv(index=False)),
    "hfd": ("fertility", layouts.hfd()),
    "hfc": ("male_fertility", layouts.hfc()),
    "wpp": ("mortality", layouts.wpp_package().split("\n2\t")[0]),
    "portal": ("mortality", layouts.wpp_portal()),
    "wonder": ("causes", layouts.wonder()),
    "hcd": ("causes", layouts.hcd()),
    "gbd": ("causes", layouts.gbd(metrics=["Rate"])),
}
JUNK = ("", "0", "-1", "1e999", "1e-320", "7", "2000", "NaN", "5+", "<5", "0-150", "9" * 30, "Total", "male", "age")
JUNK += ('"', ",", "\t", ";", "\n", "---", "\x00", "é", "²", "Suppressed", "1999-2005", "all", "px", "1 to 2 days")


def read_or_refuse(path, role):
    inputs = {"mortality": layouts.one_year("qx"), "fertility": layouts.fx(), role: path}
    try:
        assert isinstance(read_rates(**inputs, year=None), Rates)
    except InputError as error:
        assert str(error).strip().endswith((".", ",", "?")) and len(str(error)) > 25


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=8)
@given(data=st.data())
def test_a_damaged_file_gives_rates_or_a_clear_error(folder, sample, data):
    role, text = SAMPLES[sample]
    separator = "\t" if "\t" in text else "," if sample != "hfd" else " "
    rows = [line.split(separator) for line in text.splitlines()]
    for _ in range(data.draw(st.integers(1, 3))):
        row = data.draw(st.integers(0, len(rows) - 1))
        column, junk = data.draw(st.integers(0, len(rows[row]) - 1)), data.draw(st.sampled_from(JUNK))
        match data.draw(st.sampled_from(["cell", "cell", "column", "drop", "repeat", "cut"])):
            case "cell":
                rows[row][column] = junk
            case "column":
                rows[row + 1 :] = [[*r[:column], junk, *r[column + 1 :]] for r in rows[row + 1 :]]
            case "drop" if len(rows) > 1:
                del rows[row]
            case "repeat":
                rows.append(rows[row])
            case "cut":
                del rows[row + 1 :]
    (path := folder / "damaged.csv").write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    read_or_refuse(path, role)


@settings(max_examples=60)
@given(
    role=st.sampled_from(["mortality", "fertility", "causes", "population", "female_share"]),
    header=st.lists(
        st.sampled_from(
            [
                "age",
                "year",
                "sex",
                "cause",
                "px",
                "mx",
                "lx",
                "fx",
                "deaths",
                "births",
                "population",
                "share",
                "2000",
                "Female",
                "tfr",
                "value",
                "",
            ]
        ),
        min_size=1,
        max_size=5,
    ),
    cells=st.lists(
        st.lists(st.sampled_from([*JUNK[:15], "0", "1", "2", "0.5", "0.5"]), min_size=5, max_size=5), max_size=4
    ),
    tail=st.binary(max_size=6),
)
def test_any_small_table_gives_rates_or_a_clear_error(folder, role, header, cells, tail):
    text = "\n".join(",".join(row[: len(header)]) for row in [header, *cells])
    (path := folder / "any.csv").write_bytes(text.encode() + tail)
    read_or_refuse(path, role)
