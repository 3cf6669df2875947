"""The largest inputs that corrbin takes. Anything larger is refused before work starts."""

from dataclasses import dataclass

from corrbin.exceptions import LimitError


@dataclass(frozen=True)
class Limit:
    """The most of something that corrbin takes."""

    most: int
    what: str

    def check(self, amount: float, context: str = "") -> None:
        """Raise `LimitError` if `amount` is past the limit. `context` says where, or what to do."""
        if amount > self.most:
            shown = f"{amount:,.0f}" if amount < 10**15 else "more than 10^15"
            message = f"too many {self.what}: {shown}, and the limit is {self.most:,}"
            raise LimitError(f"{message}; {context}" if context else message)


FILE_BYTES = Limit(1_000_000_000, "bytes in a file")
ROWS = Limit(10_000_000, "rows in a table")
COLUMNS = Limit(2_000, "columns in a table")
TABLE_CELLS = Limit(500_000_000, "cells in a table")
LINE_BYTES = Limit(1_000_000, "bytes in a line of text")

GROUPS = Limit(10_000, "groups")
CLUSTER_SIZE = Limit(1_000_000_000, "members in a cluster")
CLUSTERS = Limit(1_000_000_000, "clusters")
CATEGORIES = Limit(50, "outcome categories")
LISTED_ROWS = Limit(50_000_000, "rows or array cells in a result")

FITTED_SIZE = Limit(1_000, "members in a cluster for a fitted distribution")
ORDERED_GROUPS = Limit(100, "groups for an order-restricted fit")
ORDERED_CELLS = Limit(50_000_000, "cells (groups × largest size²) in an order-restricted fit")
ORDERED_VECTORS = Limit(50_000_000, "entries (ordered vectors × groups) for ISDM or EM")
SIMPLEX_CELLS = Limit(20_000_000, "cells (count vectors × categories) in a multinomial fit")

PERMUTED_CLUSTERS = Limit(10_000_000, "clusters to permute or simulate")
REPLICATES = Limit(100_000_000, "replicates")

REGRESSION_SIZE = Limit(500, "members in a cluster for a regression")
COEFFICIENTS = Limit(500, "regression coefficients")
EXPRESSION_LENGTH = Limit(100_000, "characters in a formula or condition")
EXPRESSION_DEPTH = Limit(100, "levels of nesting in a formula or condition")
SEQUENCE = Limit(1_000_000, "numbers in a sequence such as 1:n")
FACTOR_LEVELS = Limit(100_000, "levels of a factor")
DOSE_GROUPS = Limit(200, "groups for a dose-response fit")
NESTED_MEMBERS = Limit(100_000, "members of distinct clusters for the nested logistic model")
COMPARED_GROUPS = Limit(50, "groups of measurements to compare with a control")
PLANNED_ENDPOINTS = Limit(10_000, "endpoints in a plan")
PREDICTED_SIZE = Limit(1_000_000, "members in a group for historical limits")

CLASSES = Limit(30, "latent classes")
ORDINAL_LEVELS = Limit(100, "levels of an ordinal measurement")
PEDIGREE_CELLS = Limit(50_000_000, "table cells for one family")
DRAWN_PEOPLE = Limit(500, "people in a drawn family")
