"""The commands that answer a request."""

from collections.abc import Callable

from kinloss.cli.flags import Given
from kinloss.cli.running import answer
from kinloss.request import drawn
from kinloss.request.declaring import declared
from kinloss.request.inputs import Inputs
from kinloss.request.options import COMMANDS
from kinloss.request.preparing import scenario


def engine_command(name: str, description: str, *tables: str) -> Callable[[Given], None]:
    """`tables` are some that it always writes. A file of the user's with such a name is found before the work."""

    def command(given: Given) -> None:
        from kinloss.request.request import Request

        own = {
            option: given[option] for option in declared(COMMANDS[name]).keys() - declared(Inputs) if option in given
        }
        rates, draws, deciding = drawn.prepared(drawn.read(given), given, lambda one: scenario(one, given))
        written = [*tables, *(["uncertainty.csv"] if deciding else [])]
        answer(Request.of(name, rates, own | draws), given, written, **deciding)

    command.__doc__ = description
    return command


_MEANS, _SHARES = ("deaths_by_cause.csv", "prevalence.csv"), ("distribution.csv", "prevalence.csv", "variances.csv")

validate = engine_command(
    "validate",
    "Check the matrix model, or your own table, against simulated families. With no input, it uses the US example.",
    *("kin.csv", "simulated_kin.csv", "checks.csv", "approximations.csv", "advice.csv", *_MEANS, *_SHARES),
)
project = engine_command(
    "project", "Mean numbers of living and dead kin, from the matrix model alone.", "kin.csv", *_MEANS
)
simulate = engine_command(
    "simulate", "Simulate families or whole populations, and count their kin.", "simulated_kin.csv", *_MEANS, *_SHARES
)
distribution = engine_command(
    "distribution",
    "The exact chance of having, or having lost, any number of kin: none, at least one, exactly two, and so on.",
    *_SHARES,
)
