"""Distributions, generators and power."""
