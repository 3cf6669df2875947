"""EM, its starting values, and the figures by which fits are compared."""
