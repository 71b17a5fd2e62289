"""An estimate and its interval, as text. All three are rounded alike, so rounding never sets one outside the other."""

import math
import re

_MOST_ADDED = 3  # decimals


def widened(form: str, low: float, high: float) -> str:
    """A format such as ``{:.1%}``, with more decimals if it takes them for the interval's width to show."""

    def decimals(usual: re.Match[str]) -> str:
        least, width = int(usual[0]), (high - low) * (100 if "%" in form else 1)
        needed = math.ceil(-math.log10(width / 5)) if width > 10.0 ** -(least + _MOST_ADDED) else least
        return str(min(max(least, needed), least + _MOST_ADDED))

    return re.sub(r"(?<=\.)\d+", decimals, form)


def with_interval(form: str, estimate: float, low: float, high: float) -> str:
    if math.isnan(estimate):
        return "-"
    text = widened(form, low, high).format
    return text(estimate) + ("" if math.isnan(low) else f" [{text(low)} to {text(high)}]")
