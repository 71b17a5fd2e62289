"""The table of kin types.

A relative is reached from Focal by going `up` some generations to an ancestor and then `down` some to
that ancestor's descendants. A side branch is `older` or `younger` as it starts with a child born before
or after the one on Focal's own line. Such kin are known to every engine. Those in `RELATIONS` depend on
who has children with whom, which only a whole population knows.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from kin_inputs import limits
from kin_inputs.errors import InputError, did_you_mean
from kin_inputs.rates import ALL

BRANCHES = ("older", "younger")
SELECTED = "selected"

# (up, down) of the papers' ten groups, in the order of every table and figure.
GROUPS = {
    "children": (0, 1),
    "grandchildren": (0, 2),
    "great_grandchildren": (0, 3),
    "parents": (1, 0),
    "grandparents": (2, 0),
    "great_grandparents": (3, 0),
    "siblings": (1, 1),
    "nieces_nephews": (1, 2),
    "aunts_uncles": (2, 1),
    "cousins": (2, 2),
}
FURTHER_GROUPS = {
    "great_great_grandchildren": (0, 4),
    "great_great_grandparents": (4, 0),
    "grandnieces_grandnephews": (1, 3),
    "great_aunts_uncles": (3, 1),
    "cousins_children": (2, 3),
    "parents_cousins": (3, 2),
    "second_cousins": (3, 3),
    "third_cousins": (4, 4),
}
# (up, down) place each beside the blood kin that it is named after.
BY_PARENTS_SHARED = {
    "full_siblings": (1, 1),
    "maternal_half_siblings": (1, 1),
    "paternal_half_siblings": (1, 1),
}
THROUGH_UNIONS = {
    "partner": (0, 0),
    "parents_in_law": (1, 0),
    "siblings_in_law": (1, 1),
    "children_in_law": (0, 1),
    "step_parents": (1, 0),
    "step_children": (0, 1),
    "step_siblings": (1, 1),
}
RELATIONS = BY_PARENTS_SHARED | THROUGH_UNIONS
HALF_KIN = ("mother", "both")  # the parents through whom a side branch is taken
_NAMES = {steps: name for name, steps in (GROUPS | FURTHER_GROUPS).items()}


@dataclass(frozen=True, order=True)
class KinType:
    """One row of the kin table."""

    up: int
    down: int
    branch: str = ""
    relation: str = ""  # one of `RELATIONS`, or none

    @property
    def kin(self) -> str:
        """The group's name, which pools the two branches."""
        return self.relation or _NAMES.get((self.up, self.down), f"up_{self.up}_down_{self.down}")

    @property
    def name(self) -> str:
        return f"{self.branch}_{self.kin}" if self.branch else self.kin

    @property
    def is_ancestor(self) -> bool:
        return self.down == 0 and not self.relation

    @property
    def through_union(self) -> bool:
        return self.relation in THROUGH_UNIONS

    @property
    def starts_from(self) -> "KinType | None":
        """What these relatives are to Focal's parent, if any can be there when she is born."""
        if self.up == 0 or (self.up == 1 and self.branch != "older"):
            return None
        return KinType(self.up - 1, self.down, self.branch if self.up > 1 else "")

    @property
    def recruited_by(self) -> "KinType | None":
        """Whose births add to these relatives during Focal's life. KinType(0, 0) is Focal."""
        if self.down == 0 or (self.down == 1 and self.branch == "older"):
            return None
        return KinType(self.up, self.down - 1, self.branch if self.down > 1 else "")

    @property
    def gkp_factor(self) -> int:
        """Kin of both sexes for each female relative in the female line (Goodman, Keyfitz and Pullum).

        Each link doubles the count, except that a side branch hangs from one mother, not two parents.
        """
        return 2 ** (self.up + self.down - bool(self.branch))

    @property
    def degree(self) -> int:
        """The degree of kinship in civil law (Caswell, Margolis and Verdery 2023, Table 4)."""
        return self.up + self.down

    @property
    def relatedness(self) -> float:
        """The coefficient of genetic relatedness, taking siblings to share both parents."""
        if self.relation:
            return 0.0 if self.through_union else 0.5 if self.relation == "full_siblings" else 0.25
        return 1 / self.gkp_factor


def _group(up: int, down: int) -> tuple[KinType, ...]:
    return tuple(KinType(up, down, branch) for branch in (BRANCHES if up and down else ("",)))


KIN_TYPES = tuple(kin_type for steps in GROUPS.values() for kin_type in _group(*steps))
RELATION_TYPES = {name: KinType(up, down, relation=name) for name, (up, down) in RELATIONS.items()}

# Short codes, in the order of KIN_TYPES. `a`, `c`, `d`, `m`, `n` and `s` mean different kin in the two schemes.
_CODES = {
    "caswell": "a b c d g h m n p q r s t v",
    "demokin": "d gd ggd m gm ggm os ys nos nys oa ya coa cya",
}
CODES: dict[str, dict[str, tuple[KinType, ...]]] = {
    scheme: {c: (t,) for c, t in zip(codes.split(), KIN_TYPES, strict=True)} for scheme, codes in _CODES.items()
}
CODES["demokin"] |= {"s": _group(1, 1), "n": _group(1, 2), "a": _group(2, 1), "c": _group(2, 2)}


def kin_types(names: str | Iterable[str] | None = None) -> tuple[KinType, ...]:
    """The rows of the kin table that `names` ask for, in the table's order.

    A name is a group (``siblings``), one branch (``older_siblings``), ``all`` for the papers' 14 types,
    ``up_U_down_D`` for any other relative, one of `RELATIONS`, or a short code with its scheme (``demokin:gm``).
    """
    if names is None:
        return KIN_TYPES
    parts = [part.strip() for name in ([names] if isinstance(names, str) else names) for part in str(name).split(",")]
    found = {kin_type for part in parts if part for kin_type in _named(part)}
    if not found:
        raise InputError(f"No kin were named. Choose from: {', '.join(GROUPS)}, {ALL}.")
    further = sorted(t for t in found - set(KIN_TYPES) if not t.relation)
    return tuple(t for t in (*KIN_TYPES, *further, *RELATION_TYPES.values()) if t in found)


def _named(name: str) -> tuple[KinType, ...]:
    text = name.lower().replace("-", "_").replace(" ", "_")
    scheme, _, code = text.partition(":")
    if text == ALL:
        return KIN_TYPES
    if (relation := text.replace("partners", "partner")) in RELATIONS:
        return (RELATION_TYPES[relation],)
    if code in CODES.get(scheme, ()):
        return CODES[scheme][code]
    branch, _, rest = text.partition("_")
    branch, group = (branch, rest) if branch in BRANCHES else ("", text)
    steps = (GROUPS | FURTHER_GROUPS).get(group)
    if match := re.fullmatch(r"up_(\d+)_down_(\d+)", group):
        steps = (int(match[1]), int(match[2]))
        if not 0 < max(steps) <= limits.MAX_GENERATIONS:
            raise InputError(f"Kin {name!r}: go 1 to {limits.MAX_GENERATIONS} generations up or down.")
    if steps and (found := tuple(t for t in _group(*steps) if branch in ("", t.branch))):
        return found
    coded = {s: kin_groups(codes[text]) for s, codes in CODES.items() if text in codes}
    if meanings := [f"{s}:{text} for {group}" for s, groups in coded.items() for group in groups]:
        raise InputError(f"Kin {name!r} is a short code, so name its scheme: {', or '.join(meanings)}.")
    hint = did_you_mean(text, (*GROUPS, *FURTHER_GROUPS, *RELATIONS, *(t.name for t in KIN_TYPES)))
    raise InputError(
        f"Kin {name!r} is not known. Choose from: {', '.join(GROUPS | FURTHER_GROUPS)}, {ALL}, or "
        "up_U_down_D. Put older_ or younger_ before a side branch to take half of it. A whole population also has: "
        f"{', '.join(RELATIONS)}.{hint}"
    )


def kin_groups(types: tuple[KinType, ...], half_kin: str = "mother") -> dict[str, tuple[KinType, ...]]:
    """Pool `types` over branches, then all together: ``all``, or ``selected`` if some of the 14 are missing.

    A branch asked for without its twin keeps its own name, so that no group is silently half of itself.
    Full and half siblings who are among the `siblings` asked for are not pooled a second time.
    """
    groups: dict[str, tuple[KinType, ...]] = {}
    for kin_type in types:
        both = (kin_type,) if kin_type.relation else _group(kin_type.up, kin_type.down)
        groups |= {kin_type.kin: both} if set(both) <= set(types) else {kin_type.name: (kin_type,)}
    if len(groups) > 1:
        within = set(BY_PARENTS_SHARED if "siblings" in groups else ())
        within -= {"paternal_half_siblings"} if half_kin == "mother" else set()
        pooled = tuple(t for t in types if t.relation not in within)
        groups[ALL if set(KIN_TYPES) <= set(types) else SELECTED] = pooled
    return groups


def is_modelled(kin_type: KinType, half_kin: str = "mother") -> bool:
    """Whether the matrix model, the exact distributions and independent families know these kin."""
    return not kin_type.relation and not (kin_type.branch and half_kin == "both")


def refuse_unmodelled(types: Iterable[KinType], half_kin: str = "mother") -> None:
    """Refuse, by name, kin that only a whole population has."""
    fix = "Only a whole population has them: use simulate, validate or bereaved with --people"
    for kin_type in types:
        if kin_type.relation:
            unions = " and --separation" * kin_type.through_union
            raise InputError(f"Kin {kin_type.name!r} depend on who has children with whom. {fix}{unions}.")
        if not is_modelled(kin_type, half_kin):
            raise InputError(f"half_kin is 'both', which takes {kin_type.kin} through fathers too. {fix}.")
