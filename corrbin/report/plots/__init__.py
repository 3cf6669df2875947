"""Plots. Each takes the axes to draw on, or makes a figure, and returns the axes."""

from corrbin.report.plots.classes import plot_class_profiles
from corrbin.report.plots.curves import plot_dose_response
from corrbin.report.plots.diagnostics import plot_diagnostics
from corrbin.report.plots.distributions import plot_distributions
from corrbin.report.plots.litters import plot_null_distribution, plot_proportions
from corrbin.report.plots.measurements import plot_measurements
from corrbin.report.plots.pedigree import plot_pedigree

__all__ = [
    "plot_class_profiles",
    "plot_diagnostics",
    "plot_distributions",
    "plot_dose_response",
    "plot_measurements",
    "plot_null_distribution",
    "plot_pedigree",
    "plot_proportions",
]
