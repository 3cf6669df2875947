"""Containers for clustered data, their readers and the data sets."""
