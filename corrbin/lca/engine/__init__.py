"""The probabilities of status and class, and the E-step that sums over a family's classes."""
