"""The analyses of the two Caswell papers, from the matrix model and from the simulator alike."""

from kinloss.analysis.analyses import Analysis
from kinloss.analysis.sources import analyse, effect

__all__ = ["Analysis", "analyse", "effect"]
