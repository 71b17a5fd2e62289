"""A made-up country, written out in each publisher's layout. Every function returns a file's text."""

import numpy as np
import pandas as pd

AGES = np.arange(111)
YEARS = (2000, 2001)
SEXES = ("female", "male")
EDGES = np.array([0, 1, *range(5, 101, 5), 111])
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 100, 5)), "100+"]
CAUSES = ("heart", "cancer", "injury")


def mx(year=2000, sex="female"):
    level = (1 + 0.3 * SEXES.index(sex)) * 0.9 ** (year - 2000)
    return np.round(level * (0.02 * (AGES + 1.0) ** -3 + 3e-4 + 0.7 / (1 + np.exp(0.11 * (98 - AGES)))), 6)


def qx(year=2000, sex="female"):
    return np.round(np.where(AGES < 110, mx(year, sex) / (1 + mx(year, sex) / 2), 1), 6)


def fx(year=2000, sex="female"):
    curve = (0.14 + 0.01 * (year - 2000)) * np.exp(-(((AGES - 28 - 3 * SEXES.index(sex)) / 8) ** 2))
    return np.round(curve * (AGES >= 15) * (AGES < 50), 5)


def people(year=2000, sex="female"):
    """A stationary population, so that a group's deaths over its people is the life table's rate."""
    alive = np.cumprod(np.append(1, 1 - qx(year, sex)[:-1]))
    return np.round(1e6 * alive / (1 + mx(year, sex) / 2))


def deaths(year=2000, sex="female"):
    return mx(year, sex) * people(year, sex)


def shares():
    """(age, cause)"""
    weights = np.stack([1 + AGES / 20, 3 * np.exp(-(((AGES - 60) / 30) ** 2)), 4 / (1 + AGES / 15)], axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def grouped(values):
    return np.add.reduceat(values, EDGES[:-1], axis=0)


def grouped_mx(year=2000, sex="female"):
    return grouped(deaths(year, sex)) / grouped(people(year, sex))


def grouped_deaths(year=2000, sex="female"):
    """(group, cause), in whole numbers"""
    return np.round(grouped(deaths(year, sex)[:, None] * shares())).astype(int)


def cells():
    return [(year, sex) for year in YEARS for sex in SEXES]


def tidy_rates():
    return pd.concat(
        pd.DataFrame({"year": y, "sex": s, "age": AGES, "qx": qx(y, s), "fx": fx(y, s)}).assign(
            population=people(y, s).astype(int)
        )
        for y, s in cells()
    ).reset_index(drop=True)


def tidy_causes(names=CAUSES):
    rows = [
        (sex, label, name, count)
        for sex in SEXES
        for label, counts in zip(LABELS, grouped_deaths(2000, sex), strict=True)
        for name, count in zip(names, counts, strict=True)
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "cause", "deaths"])


def hmd(subject, values):
    lines = [f"Utopia, {subject} (period 1x1), \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for year in YEARS:
        for age, women, men in zip(AGES, values(year, "female"), values(year, "male"), strict=True):
            lines.append(f"  {year} {age:>11}{'+' if age == 110 else ' '} {women:18.6f} {men:15.6f}  .")
    return "\n".join(lines) + "\n"


def hfd(subject="Period fertility rates", column="ASFR", values=fx):
    lines = [f"Utopia, {subject} by calendar year and age (Lexis squares)", "Last modified: 01/01/2020"]
    lines.append(f"Year    Age        {column}")
    for year in YEARS:
        for age in range(12, 56):
            lines.append(f"{year}     {age}{ {12: '-', 55: '+'}.get(age, ' ') }    {values(year)[age]:.5f}")
    return "\n".join(lines) + "\n"


def hfc(definition="ACY", sources=("UTO_01",)):
    lines = ["Country,Region,Urban,Origin,Year1,Year2,Age,AgeInt,AgeDef,   ASFR,   RefCode"]
    for source in sources:
        for age in range(15, 60):
            width, rate = 99 if age == 59 else 1, fx(2000, "male")[age]
            lines.append(f"    UTO,  .,  .,  ., 2000, 2000, {age}, {width:2}, {definition},{rate:.5f}, {source}")
    return "\n".join(lines) + "\n"


def wpp_package(sex="female"):
    lines = ["country_code\tcountry\tage\t2000-2005\t2005-2010"]
    for code, country, level in ((1, "Côte Verte", 1), (2, "Utopia, Republic of", 0.5)):
        for age, a, b in zip([*EDGES[:-2], "100+"], grouped_mx(2000, sex), grouped_mx(2001, sex), strict=True):
            lines.append(f"{code}\t{country}\t{age}\t{level * a:.8f}\t{level * b:.8f}")
    return "\n".join(lines) + "\n"


def wpp_csv(kind):
    """The UN's abridged life table, fertility by single age or population by single age."""
    rows = []
    for place, variant, level in (("Utopia", "Medium", 1), ("Utopia", "High", 1.5), ("Erewhon", "Medium", 0.5)):
        for year in YEARS:
            start = {"LocID": len(place), "Notes": "", "ISO3_code": place[:3].upper(), "Location": place}
            start |= {"Variant": variant, "Time": year, "MidPeriod": year + 0.5}
            if kind == "life table":
                for sex in (*SEXES, "total"):
                    rates = level * grouped_mx(year, "male" if sex == "male" else "female")
                    for age, span, rate in zip(EDGES, [*np.diff(EDGES)[:-1], -1], rates, strict=False):
                        ages = {"AgeGrp": "01-Apr", "AgeGrpStart": age, "AgeGrpSpan": span}
                        rows.append(start | {"SexID": 1, "Sex": sex.title(), **ages, "mx": round(rate, 8)})
            for age in range(15, 50) if kind == "fertility" else AGES if kind == "population" else ():
                ages = {"AgeGrp": age, "AgeGrpStart": age, "AgeGrpSpan": -1 if age == 110 else 1}
                rate, (women, men) = fx(year)[age], (people(year, sex)[age] / 1000 for sex in SEXES)
                births = {"ASFR": round(level * 1000 * rate, 3), "PASFR": round(100 * rate / fx(year).sum(), 3)}
                counts = {"PopMale": men, "PopFemale": women, "PopTotal": round(men + women, 3)}
                rows.append(start | ages | (births if kind == "fertility" else counts))
    return pd.DataFrame(rows).to_csv(index=False)


def wpp_portal():
    rows = []
    for year, sex in cells():
        name = "Age specific mortality rate m(x,n) - abridged"
        rows += [(name, year, sex, a, v) for a, v in zip(LABELS, grouped_mx(year, sex).round(8), strict=True)]
    for year in YEARS:
        name = "Fertility rates by age of mother (1-year)"
        rows += [(name, year, "Both sexes", age, round(1000 * fx(year)[age], 2)) for age in range(15, 50)]
        rows += [("Sex ratio at birth", year, "Both sexes", "Total", 1.08)]
        rows += [("Crude birth rate", year, "Both sexes", "Total", 14.5)]
    table = pd.DataFrame(rows, columns=["IndicatorName", "Time", "Sex", "Age", "Value"])
    return table.assign(Location="Utopia", Iso3="UTO", Variant="Median").to_csv(index=False)


def wonder(*query, suppress=False):
    """Part of the 113-cause list. Heart disease lies within cardiovascular, and includes heart failure."""
    names = ["Notes", "Gender", "Gender Code", "Five-Year Age Groups", "Five-Year Age Groups Code"]
    names += ["ICD-10 113 Cause List", "ICD-10 113 Cause List Code", "Deaths", "Population"]
    lines = ["\t".join(f'"{name}"' for name in names)]
    for sex in SEXES:
        ages = ["< 1 year", *(f"{label} years" for label in LABELS[1:]), "Not Stated"]
        counts = [*grouped_deaths(2000, sex), (40, 20, 30)]
        exposures = [*grouped(people(2000, sex)).astype(int), "Not Applicable"]
        for age, (heart, cancer, rest), exposure in zip(ages, counts, exposures, strict=True):
            for label, code, count in (
                ("#Malignant neoplasms (C00-C97)", 19, cancer),
                ("Major cardiovascular diseases (I00-I78)", 53, heart),
                ("#Diseases of heart (I00-I09,I11,I13,I20-I51)", 54, heart),
                ("Heart failure (I50)", 67, "Suppressed" if suppress and age == "5-9 years" else heart // 4),
                ("All other diseases (Residual) ", 111, rest),
            ):
                keys = (sex.title(), sex[0].upper(), age, "1" if "<" in age else age[:-6], label, f"GR113-{code:03}")
                lines.append("\t" + "\t".join([*(f'"{text}"' for text in keys), str(count), str(exposure)]))
    footer = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:", "Year/Month: 2000"]
    return "\n".join([*lines, *(f'"{line}"' for line in [*footer, *query, "---", "Caveats: 1, 2"])]) + "\n"


def hcd():
    lines = ["country,year,sex,list,agf,cause,total," + ",".join(f"d{a}" for a in EDGES[:-3]) + ",d95p,d95,d100p"]
    for code, sex in ((1, "male"), (2, "female")):
        counts = grouped_deaths(2000, sex)
        for cause, row in zip((0, 7, 2, 16), [counts.sum(axis=1), *counts.T], strict=True):
            top = f"{row[-2:].sum()}," + (".,." if sex == "male" else f"{row[-2]},{row[-1]}")
            lines.append(f"UTO,2000,{code},short,3,{cause},{row.sum()},{','.join(map(str, row[:-2]))},{top}")
    return "\n".join(lines) + "\n"


def gbd(causes=None, metrics=("Number", "Rate", "Percent")):
    """Shuffled, with overlapping ages and causes, the first year in parts, and a second measure."""
    weights = {"All causes": (1, 1, 1), "Non-communicable diseases": (1, 1, 0), "Injuries": (0, 0, 1)}
    weights |= {"Cardiovascular diseases": (1, 0, 0), "Neoplasms": (0, 1, 0), "Stroke": (0.25, 0, 0)}
    weights |= {"Total cancers": (0, 0.9, 0)}
    rows = []
    for sex in SEXES:
        counts, exposure = grouped_deaths(2000, sex), grouped(people(2000, sex))
        ages = [(f"{a} years", n, e) for a, n, e in zip(LABELS[1:-2], counts[1:], exposure[1:], strict=False)]
        ages += [
            ("<28 days", 0.6 * counts[0], exposure[0] / 12),
            ("Post Neonatal", 0.4 * counts[0], exposure[0] * 11 / 12),
        ]
        ages += [("<1 year", counts[0], exposure[0])] * (sex == "female" or metrics == ("Percent",))
        for label, part in (("95 plus", slice(-2, None)), ("<5 years", slice(2)), ("All ages", slice(None))):
            ages.append((label, counts[part].sum(axis=0), exposure[part].sum()))
        for age, by_cause, person_years in ages:
            for cause in causes or weights:
                number = by_cause @ weights[cause]
                values = {"Number": number, "Rate": 1e5 * number / person_years, "Percent": number / by_cause.sum()}
                for metric in metrics:
                    bounds = [round(values[metric] * factor, 8) for factor in (1, 1.2, 0.9)]
                    rows.append(("Deaths", "Utopia", sex.title(), age, cause, metric, 2000, *bounds))
    rows.append(("YLLs (Years of Life Lost)", *rows[0][1:]))
    names = [f"{name}_name" for name in ("measure", "location", "sex", "age", "cause", "metric")]
    table = pd.DataFrame(rows, columns=[*names, "year", "val", "upper", "lower"])
    return table.sample(frac=1, random_state=1).to_csv(index=False)


def one_year(*columns, sexes=SEXES):
    """Some columns of the tidy rates in 2000, without the year."""
    table = tidy_rates().query("year == 2000 and sex in @sexes")
    return table[["sex"] * (len(sexes) > 1) + ["age", *columns]].reset_index(drop=True)
