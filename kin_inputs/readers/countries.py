"""Telling when files are about different countries. Every country's HMD file has the same name."""

from collections.abc import Mapping, Sequence

from kin_inputs.readers.labels import key
from kin_inputs.readers.notes import CHECK

# The countries of the HMD and HFD, by ISO code. Other names are not compared, since spellings differ too much.
_NAMES = (
    "AUS Australia; AUT Austria; BEL Belgium; BGR Bulgaria; BLR Belarus; CAN Canada; CHE Switzerland; CHL Chile; "
    "CZE Czechia, Czech Republic; DEU Germany; DNK Denmark; ESP Spain; EST Estonia; FIN Finland; FRA France; "
    "GBR United Kingdom, UK; GRC Greece; HKG Hong Kong; HRV Croatia; HUN Hungary; IRL Ireland; ISL Iceland; "
    "ISR Israel; ITA Italy; JPN Japan; KOR Republic of Korea, South Korea; LTU Lithuania; LUX Luxembourg; "
    "LVA Latvia; NLD Netherlands; NOR Norway; NZL New Zealand; POL Poland; PRT Portugal; "
    "RUS Russia, Russian Federation; SVK Slovakia; SVN Slovenia; SWE Sweden; TWN Taiwan; UKR Ukraine; "
    "USA United States, United States of America, US"
)
_SUFFIXES = ("NP", "TNP", "CNP", "TENW", "CENW", "SCO", "NIR", "TE", "TW", "MA", "NM")
_CODES = {key(name): entry[:3] for entry in _NAMES.split("; ") for name in (entry[:3], *entry[4:].split(", "))}


def code_of(name: str) -> str | None:
    """The ISO code for a name, or for a database's code such as ``GBR_NP`` or ``FRATNP``."""
    is_code = name.isupper() and name[3:].strip("_") in _SUFFIXES
    return _CODES.get(key(name[:3] if is_code else name.lower().removeprefix("the ")))


def mismatch(found: Mapping[str, str], asked: Sequence[str]) -> str | None:
    """A warning, if the countries `found` for each file and those `asked` for are known to be several."""
    named = {**found, **{f"--country {name}": name for name in asked}}
    if len({code_of(name) for name in named.values()} - {None}) < 2:
        return None
    files = "; ".join(f"{file} is for {name}" for file, name in found.items())
    chosen = f", and --country is {', '.join(asked)}" if asked else ""
    return f"{CHECK}that these countries are meant to differ: {files}{chosen}."
