"""R's expression language, for formulas, `subset=`, `where=` and `compute=`.

Text is parsed into a tree and evaluated by this package's own functions. Python never runs it, so
it can reach nothing but the table's columns.
"""

from corrbin.expressions.conditions import decide_rows, evaluate_column, names_used, select_rows

__all__ = ["decide_rows", "evaluate_column", "names_used", "select_rows"]
