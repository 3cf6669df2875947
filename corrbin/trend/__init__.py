"""Tests for a trend across ordered groups."""
