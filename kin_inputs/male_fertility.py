"""Male fertility for the years that lack it, by the regression of Abrams et al. (appendix A.2)."""

import numpy as np

from kin_inputs.errors import InputError
from kin_inputs.improvement import Span, year_span
from kin_inputs.rates import Floats, Rates, checked_rates


def impute_male_fertility(rates: Rates, known: Span, *, age_gap: float | None = None) -> Rates:
    """Replace men's fertility outside the years `known` with a prediction from women's (their equation 1).

        f_m = β0 + β1 f_f + β2 age + β3 age² + β4 year + β5 f_f age + β6 Δ + β7 Δ year

    is fitted by least squares, over the ages at which men have children. Δ is men's age of peak fertility less
    women's. Where it isn't known it is `age_gap`: by default its mean, and 2 in the paper. Negative predictions
    become 0. The result's notes give the fit.
    """
    if checked_rates(rates).staged.differ_in("fertility") and not rates.staged.parity:
        raise InputError(f"{rates.name}: male fertility can't be imputed where fertility differs by stage. Give it.")
    if len(rates.sexes) == 1:
        raise InputError(f"{rates.name}: a one-sex model has no male fertility to impute.")
    first, last = year_span("the known male fertility", known)
    rows = np.arange(rates.year_index(first), rates.year_index(last) + 1)
    women, men = rates.fertility[:, 0], rates.fertility[:, 1]
    if np.array_equal(women[rows], men[rows]):
        raise InputError(
            f"{rates.name}: men have women's fertility in {first}-{last}. Give theirs with --male-fertility."
        )
    if age_gap is not None and not np.isfinite(age_gap):
        raise InputError(f"age_gap is {age_gap}, but it must be a number of years.")
    fathers = np.flatnonzero(men[rows].any(axis=0))
    ages = np.arange(fathers[0], fathers[-1] + 1)
    seen = men[rows].argmax(axis=1) - women[rows].argmax(axis=1)
    assumed = seen.mean() if age_gap is None else age_gap / rates.step
    gaps = np.full(len(women), float(assumed))
    gaps[rows] = seen

    # Centring changes no prediction, and gives a gap that never varies the coefficient 0.
    year, gap = np.arange(len(women)) - rows.mean(), gaps - seen.mean()
    terms = _terms(women[:, ages], ages - ages.mean(), year[:, None], gap[:, None])
    observed = men[np.ix_(rows, ages)]
    predicted = terms @ np.linalg.lstsq(terms[rows].reshape(observed.size, -1), observed.ravel())[0]
    explained = 1 - np.square(predicted[rows] - observed).mean() / observed.var()

    fertility = rates.fertility.copy()
    missing = np.setdiff1d(np.arange(len(women)), rows)
    fertility[missing, 1] = 0
    fertility[missing[:, None], 1, ages] = np.maximum(predicted[missing], 0)
    note = (
        f"Outside {first}-{last}, male fertility is predicted from women's by regression (R² {explained:.3f}), "
        f"with men's peak {assumed * rates.step:.3g} years after women's."
    )
    # The reader's own stand-in for those years is gone, and so is its note.
    kept = [old for old in rates.notes if not old.startswith("Male fertility is known for")]
    return rates.replace(fertility=fertility, notes=(*kept, note))


def _terms(women: Floats, age: Floats, year: Floats, gap: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(1.0, women, age, age**2, year, women * age, gap, gap * year), axis=-1)
