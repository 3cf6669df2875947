"""Semiparametric regression for clustered binary data, and the benchmark dose."""
