"""Turn a pedigree table, in the form in which its user has it, into people and measurements."""
