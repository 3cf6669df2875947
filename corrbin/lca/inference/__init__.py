"""Standard errors and bootstrap tests."""
