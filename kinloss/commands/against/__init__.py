"""Reading someone else's table of means, to test it against the simulation."""

from kinloss.commands.against.values import Expected, read_means

__all__ = ["Expected", "read_means"]
