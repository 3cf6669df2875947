"""Dose-response curves, and the benchmark dose with its limits."""
