"""The whole-study analysis, its renderings and the plots."""
