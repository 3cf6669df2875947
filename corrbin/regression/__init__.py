"""Semiparametric regression for clustered binary data."""
