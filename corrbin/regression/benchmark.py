"""The names by which earlier releases' pickles and imports know the benchmark dose."""

from corrbin.dose.benchmark import benchmark_dose
from corrbin.dose.bootstrap import dose_values
from corrbin.dose.result import BenchmarkDose

__all__ = ["BenchmarkDose", "benchmark_dose", "dose_values"]
