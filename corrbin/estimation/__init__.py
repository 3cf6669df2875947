"""Estimates under marginal compatibility and stochastic order."""
