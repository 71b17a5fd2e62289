"""`kinloss bereaved`: bereaved people in a population."""

from typing import TYPE_CHECKING, Annotated, TypedDict

from kin_inputs.errors import InputError, choice
from kinloss.cli.flags import Given
from kinloss.cli.running import answer
from kinloss.request import drawn, forms, options, preparing
from kinloss.request.declaring import Option, declared, flag

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

# Each analysis: its command, and a table that it always writes.
_ANALYSES = {
    "people": ("bereaved", "bereaved.csv"),
    "multiplier": ("multiplier", "multiplier.csv"),
    "orphanhood": ("orphanhood", "bereaved.csv"),
    "child-loss": ("child_loss", "child_loss.csv"),
}
ANY_ANALYSIS = (options.ChildLoss, options.Multiplier, options.Orphanhood, options.Bereaved)


class Analysis(TypedDict, total=False):
    analysis: Annotated[
        str,
        Option(
            forms.TEXT,
            "Bereavement",
            "people|multiplier|orphanhood|child-loss",
            "people counts those who lose kin, and multiplier those bereaved by each death. orphanhood counts children "
            "who lose parents. child-loss gives the ages at which women lose children.",
            "people",
        ),
    ]


def bereaved(given: Given) -> None:
    """Count the people in a population who lose kin, the bereaved for each death, or orphans."""
    from kinloss.request.request import Request

    analysis = given.get("analysis", "people")
    command, table = _ANALYSES[choice("--analysis", analysis.replace("_", "-"), _ANALYSES)]
    own = {name: given[name] for name in declared(*ANY_ANALYSIS) if name in given and name not in ("year", "draws")}
    if command == "child_loss" and own.get("timing") == "published":
        del own["timing"]  # a woman's own children are the same under either timing
    own |= {"counterfactual": other} if (other := preparing.counterfactual(given)) else {}
    for name in own.keys() - declared(options.COMMANDS[command]).keys():
        refused = "--trend" if name == "counterfactual" else flag(name)
        raise InputError(f"{refused} doesn't apply to --analysis {analysis}. Leave it out.")

    def prepare(rates: "Rates") -> "Rates":
        return preparing.projected(preparing.scenario(preparing.imputed(rates, given), given), given)

    rates, draws, deciding = drawn.prepared(drawn.read(given), given, prepare)
    deciding |= {name: given[name] for name in declared(preparing.Trend) if name in given}
    answer(Request.of(command, rates, own | draws), given, [table], **deciding)
