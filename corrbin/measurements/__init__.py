"""Measurements on clusters or their members: weights, counts and historical controls."""
