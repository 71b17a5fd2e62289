"""Figures, as matplotlib objects."""

from kinloss.plots.diagram import kinship_diagram
from kinloss.plots.export import save_figures
from kinloss.plots.lifelines import family

__all__ = ["family", "kinship_diagram", "save_figures"]
