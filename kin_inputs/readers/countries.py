"""Telling when files are about different countries. Every country's HMD file has the same name."""

from collections.abc import Mapping, Sequence

from kin_inputs.readers.labels import key
from kin_inputs.readers.notes import CHECK

# The countries of the HMD and HFD, by ISO code. Other names are not compared, since spellings differ too much.
_NAMES = (
    "AUS Australia, AU; AUT Austria, AT; BEL Belgium, BE; BGR Bulgaria, BG; BLR Belarus, BY; CAN Canada, CA; CHE "
    "Switzerland, CH; CHL Chile, CL; CZE Czechia, Czech Republic, CZ; DEU Germany, DE; DNK Denmark, DK; ESP Spain, "
    "ES; EST Estonia, EE; FIN Finland, FI; FRA France, FR; GBR United Kingdom, UK, GB; GRC Greece, GR, EL; HKG Hong"
    " Kong, HK; HRV Croatia, HR; HUN Hungary, HU; IRL Ireland, IE; ISL Iceland, IS; ISR Israel, IL; ITA Italy, IT; "
    "JPN Japan, JP; KOR Republic of Korea, South Korea, KR; LTU Lithuania, LT; LUX Luxembourg, LU; LVA Latvia, LV; "
    "NLD Netherlands, NL; NOR Norway, NO; NZL New Zealand, NZ; POL Poland, PL; PRT Portugal, PT; RUS Russia, "
    "Russian Federation, RU; SVK Slovakia, SK; SVN Slovenia, SI; SWE Sweden, SE; TWN Taiwan, TW; UKR Ukraine, UA; "
    "USA United States, United States of America, US"
)
_SUFFIXES = ("NP", "TNP", "CNP", "TENW", "CENW", "SCO", "NIR", "TE", "TW", "MA", "NM")
_CODES = {key(name): entry[:3] for entry in _NAMES.split("; ") for name in (entry[:3], *entry[4:].split(", "))}


def code_of(name: str) -> str | None:
    """The ISO code for a name, or for a database's code such as ``GBR_NP`` or ``FRATNP``."""
    is_code = name.isupper() and name[3:].strip("_") in _SUFFIXES
    return _CODES.get(key(name[:3] if is_code else name.lower().removeprefix("the ")))


def spellings(name: str) -> set[str]:
    """The keys of a country's names and codes, so that Germany finds DE and DEU."""
    code = _CODES.get(key(name))
    return {key(name), *(spelling for spelling, other in _CODES.items() if other == code)}


def mismatch(found: Mapping[str, str], asked: Sequence[str]) -> str | None:
    """A warning, if the countries `found` for each file and those `asked` for are known to be several."""
    named = {**found, **{f"--country {name}": name for name in asked}}
    if len({code_of(name) for name in named.values()} - {None}) < 2:
        return None
    files = "; ".join(f"{file} is for {name}" for file, name in found.items())
    chosen = f", and --country is {', '.join(asked)}" if asked else ""
    return f"{CHECK}that these countries are meant to differ: {files}{chosen}."
