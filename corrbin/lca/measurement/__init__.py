"""The models of the measurements within a class: normal, ordinal or both."""
