"""`read_rates`: several inputs to one set of rates."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, Unpack

import numpy as np

from kin_inputs.errors import InputError, choice, whole_number
from kin_inputs.lifetime import life_table_deaths
from kin_inputs.rates import ALL, FEMALE_SHARE, NO_MALE_FERTILITY, SEXES, Floats, Rates
from kin_inputs.readers import causes as cause_reader
from kin_inputs.readers import mortality as mortality_reader
from kin_inputs.readers.catalog import Catalog, Year
from kin_inputs.readers.cause_choice import CauseChoice, read_groups
from kin_inputs.readers.cause_shares import cause_shares
from kin_inputs.readers.counting import Counter
from kin_inputs.readers.fertility import ANY_SEX, Fertility, fathers_rates, female_share_of
from kin_inputs.readers.gathering import Gatherer
from kin_inputs.readers.labels import BOTH, UNSTATED
from kin_inputs.readers.notes import Notes, spans
from kin_inputs.readers.options import FileOptions, checked, listed
from kin_inputs.readers.plausibility import doubts
from kin_inputs.readers.population import population_of
from kin_inputs.readers.stages import read_staged
from kin_inputs.readers.years import choose_years


def read_rates(
    *,
    mortality: Any,
    fertility: Any = None,
    male_fertility: Any = None,
    causes: Any = None,
    population: Any = None,
    sexes: str | None = None,
    female_share: Any = None,
    keep_causes: str | Iterable[str] | None = None,
    top_causes: int | None = None,
    cause_groups: Any = None,
    parity: Any = None,
    stages: Any = None,
    birth_stages: Any = None,
    step: int = 1,
    **options: Unpack[FileOptions],
) -> Rates:
    """Read rates from files as they were downloaded, or from pandas and NumPy objects.

    The layout of each is recognised from its content. Every assumption is in the result's `notes`.

    Parameters
    ----------
    mortality, fertility, male_fertility, causes, population
        Each is a path, a DataFrame, a Series, an array or a list of those. ``{"female": ..., "male": ...}``
        gives the sex of those that don't state it. Without `fertility`, the `mortality` files must hold it.
        A population sets parents' ages only if it is given as `population`.
    sexes
        ``"one"`` or ``"two"``. The default is two when there is male mortality.
    female_share
        The share of births that are girls, or a table of it or of the sex ratio by year.
    keep_causes, top_causes, cause_groups
        Keep the causes named, or the n with most deaths, and pool the rest as ``other``. `cause_groups`
        maps each group to its causes, or is a table with the columns cause and group.
    parity
        Chances or rates of birth by parity, or the built-in ``"sweden"`` or ``"usa"``. With fertility by age they
        are a pattern, scaled to keep those rates. Without it they are used as they stand.
    stages, birth_stages
        The chances of moving between other stages (age, from, to, probability) and of a newborn's stage (mother,
        child, probability). The rates and causes may then have a column named stage.
    step
        The years that each row of the inputs covers. With 5, rows are not split into single ages.
    country
        A name or code in files of many countries. Give several if files spell it differently.
    year, years
        One year's rates, held fixed, or those of (first, last). The default is all the years that
        mortality and fertility share.
    where
        Keep only the rows with these values, such as ``{"Race": "White"}``. Counts in the rows of several
        values, ``{"Race": ["White", "Black"]}``, are added up.
    column
        What columns hold, where their names don't say: ``{"age": "AgeGrpStart", "male qx per 1000": "Q_M"}``.
    encoding, decimal, mortality_measure, mortality_per, population_unit
        What a file may leave unclear: its encoding, its decimal mark, whether unnamed mortality is px,
        qx or mx, the 1000 of "per 1,000", and the 1000 of "in thousands".

    Notes
    -----
    **Columns.** The first of px, qx, mx, deaths with exposures, and lx that a table has is used. The roles that
    `column` takes are the columns of a tidy file, and age, year, sex, cause, country, ax, ex, tfr, percent_fx and
    ignore. ``{"deaths": "table.csv:values"}`` names all the unnamed numbers of a matrix. A Series or a 1-D array runs
    over age, and a 2-D array needs `years` to match one of its axes. Ages that meet end to end, such as 0–1 and 1–2,
    are single years.

    **A table must agree with itself.** It is refused if the reading differs from its own ex at birth by over 0.75
    years (with a warning from 0.2), from its lx by 2 points, from its mx below age 80 by about 20%, or from its TFR or
    total by 3% beyond rounding. There is a warning if e0 is outside 15–100, the TFR outside 0.5–12 or the female share
    outside 0.4–0.6, or if the files seem to be of different countries.

    **Mortality.**

    - Chiang's formula uses the file's ax, or else ½ and Andreev and Kingkade's a0.
    - From the first rate at 80 or over that is missing, 0, above 1 or a third below the one before, rates follow a
      Kannisto curve fitted to the 20 ages before it.
    - The last age is open if its px is above 0. With death rates it is open below 110 and closed from 110. An
      abridged table's open group, or one of death rates that starts from 50 to 99, is spread up to 110.
    - If qx is 1 at the last age, the table's mx or ex there says how long people live on. Without those, an open
      group that starts from 80 to 99 follows the Kannisto curve.
    - Where exposures stop at an old age, as WONDER's do at 85, those ages are pooled if another file has the open
      group. Otherwise their exposures are estimated from their deaths, with a warning.

    **Years and births.**

    - Periods that overlap, such as the ONS's, stand for their middle years.
    - A population on 31 December is that at the start of the next year. Deaths and births are divided by the mean of
      the year's start and end, where both are given.
    - A population is interpolated between the years known, and held beyond them. A sex ratio is the nearest year's.
    - In a table of births by sex, the sex is the child's if the ages are said to be mothers' or the table has their
      total. It is the parent's if the sexes differ in mean age by over half a year.

    **Causes.**

    - Of a nested list, the default is WONDER's rankable and top-level causes, GBD's level 2 or else the broadest
      exported, and the broadest causes of a tidy file whose ICD codes nest.
    - What the causes leave of their total is ``other``, and causes that exceed it by over 2% are refused. A tidy file
      without a total is taken to cover all deaths.
    - Where age groups overlap, the finest set that covers every age is used. An open group has the same shares at each
      of its ages. Deaths of unknown age are taken to be like the others.
    - GBD's hierarchy was checked against IHME's for 2019 and 2021, but not for 2023. An unknown cause is placed where
      its numbers fill a gap exactly. Failing that there is a warning, and it is kept apart only if you name it.

    **Publishers.**

    - HMD: where the territory changed, the new one is used.
    - HFD: ``12-`` and ``55+`` count as ages 12 and 55. An age's two Lexis triangles have their counts added, and their
      rates averaged.
    - HFC: rates by the age reached in the year move half a year down.
    - UN: the estimates and the medium variant are used, and counts are in thousands.
    - Eurostat: flagged figures are used, and the flags are listed. Ages in completed years are preferred.
    - WONDER: multiple-cause groupings are refused, and so are rates for part of a year.
    - SOCSIM: if its blocks differ, choose one for everyone with `where`, by marital, parity or group.
    - R: the columns p, f, pf, pm, ff and fm are survival and fertility, and an object's name may say what it holds,
      as ``swe_px`` does. A matrix of causes with the columns V1, V2 and so on has a row for each cause.

    **Accuracy.** Life expectancy from the HMD's death rates is within 0.09 years of its life tables of an earlier
    release. When the deaths of US non-Hispanic Whites in 2019 were grouped in five years and split again, 0.65% went
    to the wrong cause and 1.47% to the wrong age, against 1.67% and 4.20% if each group were flat. With the HMD's
    exposures hidden from age 85, estimating them put e0 out by 0.09 years on average, and by 0.49 at most.

    **Size.** A text file may have 4 GB once unpacked, and a workbook or an R, Stata or Parquet file 300 MB. One
    country's table may have 10 million cells, 200 ages and 1,000 years, and 300 causes once they are pooled.
    """
    inputs = {"mortality": mortality, "fertility": fertility, "male_fertility": male_fertility, "causes": causes}
    inputs |= {"population": population, "sexes": sexes, "female_share": female_share}
    inputs |= {"keep_causes": keep_causes, "top_causes": top_causes, "cause_groups": cause_groups}
    if parity is None and stages is None and birth_stages is None and step == 1:
        rates = Rates(**_by_age(Gatherer(checked(options)), **inputs))
    else:
        rates = read_staged(_by_age, inputs, checked(options), parity, stages, birth_stages, step)
    return rates.replace(notes=(*doubts(rates), *rates.notes))


def _by_age(
    gatherer: Gatherer,
    *,
    mortality: Any,
    fertility: Any,
    male_fertility: Any,
    causes: Any,
    population: Any,
    sexes: str | None,
    female_share: Any,
    keep_causes: str | Iterable[str] | None,
    top_causes: int | None,
    cause_groups: Any,
) -> dict[str, Any]:
    """The keywords of `Rates`. With stages it is called for each, and one stage alone may not be valid rates."""
    notes = gatherer.notes
    top = None if top_causes is None else whole_number("--top-causes", top_causes, 1)
    wanted = CauseChoice(listed(keep_causes), top, read_groups(cause_groups, gatherer))
    deaths = gatherer.catalog("mortality", mortality)
    modelled = mortality_sexes(deaths, sexes)
    births = gatherer.catalog("fertility", mortality if fertility is None else fertility, if_any=fertility is None)
    fathers = gatherer.catalog("male_fertility", male_fertility)
    people = gatherer.catalog("population", population)
    by_cause = gatherer.catalog("causes", causes)
    girls = (
        births
        if female_share is None or isinstance(female_share, Real)
        else gatherer.catalog("female_share", female_share)
    )
    gatherer.finish()
    if wanted != CauseChoice() and not by_cause.sources:
        raise InputError("Causes can be kept or grouped only if there are some. Give them with --causes.")

    parents = _parents(births, fathers, modelled, [people, deaths], notes)
    needed = mortality_years(deaths, modelled) | {f"fertility ({births.names})": parents[0].years}
    optional = {
        f"male fertility ({parents[-1].catalog.names})": parents[-1].years,
        by_cause.names: by_cause.years(cause_reader.MEASURES, ANY_SEX),
        f"the population ({people.names})": people.years(["population"], ANY_SEX),
        f"the sex of births ({girls.names})": girls.years(["female_share", "sex_ratio"], ANY_SEX),
    }
    years = choose_years(needed, optional, gatherer.options.years, notes)
    counter = Counter(years, len(modelled))
    survival, _ = mortality_arrays(deaths, [people], modelled, years, notes, counter)
    n_ages = survival.shape[2]
    arrays: dict[str, Any] = _births(parents, len(modelled), years, n_ages)
    arrays["female_share"] = _female_share(female_share, girls, years, notes)
    if people.sources:
        labels = [(sex, UNSTATED) if len(modelled) == 1 else (sex,) for sex in modelled]
        arrays["population"] = np.array([[population_of(people, s, y, n_ages, notes) for s in labels] for y in years])
    if by_cause.sources:
        dying = life_table_deaths(survival)
        arrays["cause_shares"], arrays["causes"] = cause_shares(by_cause, wanted, years, dying, notes, counter)
    counter.births(parents, n_ages)
    arrays["events"] = counter.events(n_ages, len(arrays.get("causes", [ALL])))
    _note_parent_ages(arrays, [deaths, births], years, notes)
    for catalog in (deaths, births, fathers, by_cause):
        _note_unknown_ages(catalog, years, notes)
    name = gatherer.countries[0] if gatherer.countries else deaths.names
    return dict(
        survival=survival,
        years=tuple(year for year in years if year is not None),
        name=f"{name} {spans(years)}".strip(),
        notes=notes.sentences(years),
        sources=tuple(gatherer.hashes),
        files=gatherer.paths,
        **arrays,
    )


def mortality_sexes(deaths: Catalog, sexes: str | None) -> tuple[str, ...]:
    """The sexes to model."""
    if not deaths.sources:
        raise InputError("There is no mortality. Give a life table or death rates with --mortality.")
    female, male = (deaths.years(mortality_reader.MEASURES, mortality_reader.LABELS[sex]) for sex in SEXES)
    if not female or (male and not deaths.years(mortality_reader.MEASURES, ["female", UNSTATED])):
        raise InputError(
            f"{deaths.names}: there is no female mortality ({', '.join(mortality_reader.MEASURES)}), which "
            "every model needs. Add it with another --mortality."
        )
    if sexes is not None and choice("--sexes", sexes, ("one", "two")) == "two" and not male:
        raise InputError(
            f"{deaths.names}: there is no male mortality, which two sexes need. Add it with --mortality "
            "male=FILE, or use --gkp to give men the rates of women."
        )
    return SEXES if male and sexes != "one" else SEXES[:1]


def mortality_years(deaths: Catalog, sexes: Sequence[str]) -> dict[str, set[Year]]:
    years = {sex: deaths.years(mortality_reader.MEASURES, mortality_reader.LABELS[sex]) for sex in sexes}
    if years[sexes[0]] == years[sexes[-1]]:
        return {f"mortality ({deaths.names})": years[sexes[0]]}
    return {f"{sex} mortality ({deaths.names})": known for sex, known in years.items()}


def mortality_arrays(
    deaths: Catalog,
    exposures: Sequence[Catalog],
    sexes: Sequence[str],
    years: Sequence[Year],
    notes: Notes,
    counter: Counter | None = None,
) -> tuple[Floats, Floats]:
    """px and mx, (year, sex, age)."""
    read = [mortality_reader.mortality_of(deaths, exposures, sex, year, notes) for year in years for sex in sexes]
    n_ages = mortality_reader.common_ages(read, notes)
    if counter:
        counter.deaths(deaths, read)
    if len(sexes) == 2 and any(one.block.sex == UNSTATED for one in read):
        notes.add("A table of mortality doesn't state its sex, so it is taken as women's.")
    padded = [np.pad(one[:2], [(0, 0), (0, n_ages - len(one.survival))], "edge") for one in read]
    both = np.reshape(padded, (len(years), len(sexes), 2, n_ages))
    return both[:, :, 0], both[:, :, 1]


def _parents(
    births: Catalog, fathers: Catalog, sexes: Sequence[str], exposures: Sequence[Catalog], notes: Notes
) -> list[Fertility]:
    """Women's fertility, then men's if it is given and needed."""
    women = Fertility(births, "female", ("female", UNSTATED, BOTH), exposures, notes)
    if not women.years:
        raise InputError(
            f"{births.names or exposures[-1].names}: there is no female fertility by age "
            "(fx, births, or percentages with a TFR). Give it with --fertility."
        )
    if len(sexes) == 1:
        if fathers.sources:
            notes.add("The model has one sex, so male fertility isn't used.")
        return [women]
    labels = ("male", UNSTATED, BOTH) if fathers.sources else ("male",)
    men = Fertility(fathers if fathers.sources else births, "male", labels, exposures, notes)
    if fathers.sources and not men.years:
        raise InputError(f"{fathers.names} has no male fertility. To use it for men all the same, write male=FILE.")
    if not men.years:
        notes.add(NO_MALE_FERTILITY)
    return [women, men] if men.years else [women]


def _births(parents: Sequence[Fertility], n_sexes: int, years: Sequence[Year], n_ages: int) -> dict[str, Floats]:
    women, men = parents[0], parents[-1]
    rates = [[women.rates(year, n_ages) for year in years]]
    rates.append(rates[0] if men is women else [fathers_rates(men, women, year, n_ages) for year in years])
    arrays = {"fertility": np.stack(rates[:n_sexes], axis=1)}
    given = [[one.parent_ages(year, n_ages) for one in (women, men)[:n_sexes]] for year in years]
    missing = [year for year, row in zip(years, given, strict=True) for ages in row if ages is None]
    if not missing:
        arrays["parent_ages"] = np.array(given)
    elif len(missing) < len(years) * n_sexes:
        raise InputError(
            f"{women.catalog.names}: parent_ages is missing for a sex or year ({spans(missing) or 'a sex'}). "
            "Give it for all, or remove the column."
        )
    return arrays


def _female_share(given: Any, catalog: Catalog, years: Sequence[Year], notes: Notes) -> Floats:
    if isinstance(given, Real):
        return np.full(len(years), float(given))
    shares = [female_share_of(catalog, year, notes) for year in years]
    if None in shares:
        notes.add(
            "No sex ratio at birth was given, so 104 boys are born for every 100 girls (a female share of 1/2.04)."
        )
    return np.array([FEMALE_SHARE if share is None else share for share in shares])


def _note_parent_ages(arrays: dict[str, Any], others: Sequence[Catalog], years: Sequence[Year], notes: Notes) -> None:
    if "population" in arrays:
        when = "" if years[-1] is None else f" in {years[-1]}"
        notes.add(f"The population of the sexes modelled is {arrays['population'][-1].sum():,.0f}{when}.")
    if "parent_ages" in arrays:
        notes.add("The ages of parents at a birth are taken from the column parent_ages.")
    elif "population" in arrays:
        notes.add("The ages of parents at a birth come from fertility, weighted by the population of each age.")
    else:
        held = [s.name for catalog in others for s in catalog.sources if (s.records.quantity == "population").any()]
        unused = f", not the population in {held[0]}. Give that file as --population to use it" if held else ""
        notes.add(f"The ages of parents at a birth are those of the stable population that the rates imply{unused}.")


def _note_unknown_ages(catalog: Catalog, years: Sequence[Year], notes: Notes) -> None:
    for quantity in ("deaths", "births"):
        blocks = set()
        for year in years:
            by_sex = [block for sex in SEXES for block in catalog.blocks(quantity, [sex], year)]
            blocks.update(by_sex or catalog.blocks(quantity, [BOTH, UNSTATED], year))
        if count := sum(block.unknown_age for block in blocks):
            notes.add(
                f"{catalog.names}: {count:,.0f} {quantity} of unknown age are assumed to be spread over the ages as "
                "the others are."
            )
