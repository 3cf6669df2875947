"""The nested logistic model of the US EPA's Benchmark Dose Software."""
