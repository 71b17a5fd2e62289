"""The report: one self-contained page."""

from kinloss.report.page import render

__all__ = ["render"]
