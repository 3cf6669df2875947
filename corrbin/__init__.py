"""Statistics for clustered data: litters in toxicology, families in genetics."""

import importlib
from typing import TYPE_CHECKING

# These come first: one explains a missing build, and the other finds names that have moved.
from corrbin import _built, _compat  # noqa: F401
from corrbin._version import __version__
from corrbin.data.binding import rbind
from corrbin.data.cbdata import CBData
from corrbin.data.cmdata import CMData
from corrbin.data.datasets import load_dataset, load_example
from corrbin.data.readers import read_cbdata, read_cmdata
from corrbin.data.unwrap import unwrap
from corrbin.estimation.compatibility import MCTest, mc_est, mc_test_chisq
from corrbin.estimation.control import SOControl, so_control
from corrbin.estimation.joint import JointProbs, jointprobs, multi_corr, uniprobs
from corrbin.estimation.order import SOEstimate, SOLikelihoodRatio, so_lrt, so_mc_est
from corrbin.exceptions import (
    ArgumentError,
    ConvergenceWarning,
    CorrbinError,
    CorrbinWarning,
    DataError,
    DataWarning,
    DownloadError,
    FitError,
    InferenceWarning,
    LimitError,
    MissingDependencyError,
)
from corrbin.files.table import read_table
from corrbin.trend.dispatch import so_trend_test, trend_test
from corrbin.trend.gee import gee_trend_test
from corrbin.trend.nostasot import Nostasot, nostasot
from corrbin.trend.rao_scott import rs_trend_test
from corrbin.trend.results import GEETest, PermutationTest, QuasiScoreTest, RaoScottTest, TrendTest
from corrbin.trend.rseed import RSeed

if TYPE_CHECKING:
    from corrbin import lca
    from corrbin.data.record import LeftOut, Reading
    from corrbin.dose.benchmark import benchmark_dose
    from corrbin.dose.fit import DoseResponseFit, fit_dose_response
    from corrbin.dose.nested.fit import NestedFit, fit_nested
    from corrbin.dose.result import BenchmarkDose
    from corrbin.measurements.data import MeasuredData
    from corrbin.measurements.historical import HistoricalRange, historical_range
    from corrbin.measurements.means import MeanComparison, compare_means
    from corrbin.measurements.ranks import RankComparison, compare_ranks
    from corrbin.measurements.reading import read_measurements
    from corrbin.measurements.trend import (
        LinearTrendTest,
        jonckheere_test,
        linear_trend_test,
        measured_nostasot,
    )
    from corrbin.regression.comparison import LikelihoodRatioTest, lr_test
    from corrbin.regression.fit import RegressionFit
    from corrbin.regression.inference import WaldTest
    from corrbin.regression.moments import lambda_from_p, p_from_lambda
    from corrbin.regression.spglm import SpglmFit, spglm
    from corrbin.regression.sprr import SprrFit, sprr
    from corrbin.report.analysis import analyze
    from corrbin.report.combined import Analyses, MultinomialAnalysis
    from corrbin.report.endpoint import BinaryAnalysis, MeasuredAnalysis
    from corrbin.report.plots import (
        plot_class_profiles,
        plot_diagnostics,
        plot_distributions,
        plot_dose_response,
        plot_measurements,
        plot_null_distribution,
        plot_pedigree,
        plot_proportions,
    )
    from corrbin.report.result import Analysis
    from corrbin.simulation.binary_studies import ran_cbdata
    from corrbin.simulation.distributions import betabin_pdf, qpower_pdf
    from corrbin.simulation.multinomial_studies import (
        mg_dirmult,
        mg_logitnorm,
        mg_mixmult,
        mg_resample,
        ran_cmdata,
    )
    from corrbin.simulation.power import Power, SampleSize, trend_power, trend_sample_size
    from corrbin.simulation.tilted import ran_spglm
    from corrbin.trend.pairwise import PairwiseTest, pairwise_test

# These names load from their modules on first use, which keeps `import corrbin` quick.
_LATER = {
    "LeftOut": "data.record",
    "Reading": "data.record",
    "benchmark_dose": "dose.benchmark",
    "DoseResponseFit": "dose.fit",
    "fit_dose_response": "dose.fit",
    "NestedFit": "dose.nested.fit",
    "fit_nested": "dose.nested.fit",
    "BenchmarkDose": "dose.result",
    "MeasuredData": "measurements.data",
    "HistoricalRange": "measurements.historical",
    "historical_range": "measurements.historical",
    "read_measurements": "measurements.reading",
    "MeanComparison": "measurements.means",
    "compare_means": "measurements.means",
    "RankComparison": "measurements.ranks",
    "compare_ranks": "measurements.ranks",
    "LinearTrendTest": "measurements.trend",
    "jonckheere_test": "measurements.trend",
    "linear_trend_test": "measurements.trend",
    "measured_nostasot": "measurements.trend",
    "LikelihoodRatioTest": "regression.comparison",
    "lr_test": "regression.comparison",
    "RegressionFit": "regression.fit",
    "WaldTest": "regression.inference",
    "lambda_from_p": "regression.moments",
    "p_from_lambda": "regression.moments",
    "SpglmFit": "regression.spglm",
    "spglm": "regression.spglm",
    "SprrFit": "regression.sprr",
    "sprr": "regression.sprr",
    "analyze": "report.analysis",
    "BinaryAnalysis": "report.endpoint",
    "Analyses": "report.combined",
    "MeasuredAnalysis": "report.endpoint",
    "plot_measurements": "report.plots",
    "MultinomialAnalysis": "report.combined",
    "plot_class_profiles": "report.plots",
    "plot_diagnostics": "report.plots",
    "plot_distributions": "report.plots",
    "plot_dose_response": "report.plots",
    "plot_null_distribution": "report.plots",
    "plot_pedigree": "report.plots",
    "plot_proportions": "report.plots",
    "Analysis": "report.result",
    "ran_cbdata": "simulation.binary_studies",
    "betabin_pdf": "simulation.distributions",
    "qpower_pdf": "simulation.distributions",
    "mg_dirmult": "simulation.multinomial_studies",
    "mg_logitnorm": "simulation.multinomial_studies",
    "mg_mixmult": "simulation.multinomial_studies",
    "mg_resample": "simulation.multinomial_studies",
    "ran_cmdata": "simulation.multinomial_studies",
    "Power": "simulation.power",
    "SampleSize": "simulation.power",
    "trend_power": "simulation.power",
    "trend_sample_size": "simulation.power",
    "ran_spglm": "simulation.tilted",
    "PairwiseTest": "trend.pairwise",
    "pairwise_test": "trend.pairwise",
}

__all__ = [
    "Analyses",
    "Analysis",
    "ArgumentError",
    "BenchmarkDose",
    "BinaryAnalysis",
    "CBData",
    "CMData",
    "ConvergenceWarning",
    "CorrbinError",
    "CorrbinWarning",
    "DataError",
    "DataWarning",
    "DoseResponseFit",
    "DownloadError",
    "FitError",
    "GEETest",
    "HistoricalRange",
    "InferenceWarning",
    "JointProbs",
    "LeftOut",
    "LikelihoodRatioTest",
    "LimitError",
    "LinearTrendTest",
    "MCTest",
    "MeanComparison",
    "MeasuredAnalysis",
    "MeasuredData",
    "MissingDependencyError",
    "MultinomialAnalysis",
    "NestedFit",
    "Nostasot",
    "PairwiseTest",
    "PermutationTest",
    "Power",
    "QuasiScoreTest",
    "RSeed",
    "RankComparison",
    "RaoScottTest",
    "Reading",
    "RegressionFit",
    "SOControl",
    "SOEstimate",
    "SOLikelihoodRatio",
    "SampleSize",
    "SpglmFit",
    "SprrFit",
    "TrendTest",
    "WaldTest",
    "__version__",
    "analyze",
    "benchmark_dose",
    "betabin_pdf",
    "compare_means",
    "compare_ranks",
    "fit_dose_response",
    "fit_nested",
    "gee_trend_test",
    "historical_range",
    "jointprobs",
    "jonckheere_test",
    "lambda_from_p",
    "lca",
    "linear_trend_test",
    "load_dataset",
    "load_example",
    "lr_test",
    "mc_est",
    "mc_test_chisq",
    "measured_nostasot",
    "mg_dirmult",
    "mg_logitnorm",
    "mg_mixmult",
    "mg_resample",
    "multi_corr",
    "nostasot",
    "p_from_lambda",
    "pairwise_test",
    "plot_class_profiles",
    "plot_diagnostics",
    "plot_distributions",
    "plot_dose_response",
    "plot_measurements",
    "plot_null_distribution",
    "plot_pedigree",
    "plot_proportions",
    "qpower_pdf",
    "ran_cbdata",
    "ran_cmdata",
    "ran_spglm",
    "rbind",
    "read_cbdata",
    "read_cmdata",
    "read_measurements",
    "read_table",
    "rs_trend_test",
    "so_control",
    "so_lrt",
    "so_mc_est",
    "so_trend_test",
    "spglm",
    "sprr",
    "trend_power",
    "trend_sample_size",
    "trend_test",
    "uniprobs",
    "unwrap",
]


if not TYPE_CHECKING:  # hidden from type checkers, so that a misspelt name fails them

    def __getattr__(name: str) -> object:
        if name == "lca":
            return importlib.import_module("corrbin.lca")
        if name not in _LATER:
            raise AttributeError(f"module 'corrbin' has no attribute {name!r}")
        module = importlib.import_module(f"corrbin.{_LATER[name]}")
        return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return __all__
