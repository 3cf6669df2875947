"""Argument descriptions that the tests of measurements share."""

MEASURED = {
    "data": """
        data : MeasuredData
            The measurements, in ordered groups. The first group is the control.
        """,
    "alternative": """
        alternative : {"two.sided", "increasing", "decreasing"}, default "two.sided"
            The direction of the effect that is sought. "two-sided", "greater" and "less" mean the
            same.
        """,
    "covariate": """
        covariate : bool or str, optional
            What to adjust for. True, or that column's name, takes the covariate of the data, and
            "size" takes each cluster's number of rows. By default nothing is adjusted for.
        """,
    "exact": """
        exact : bool, optional
            Whether to take p-values from permutations of the clusters. By default they come from
            the normal approximation, unless the groups are too small or the ties too heavy for it.
        """,
    "R": """
        R : int or "all", default "all"
            The number of permutations. "all" lists every assignment of the clusters if there are
            at most 100,000, or else draws 9,999.
        """,
    "fixed_rng": """
        rng : int, numpy.random.Generator or None, default 0
            The source of the permutations. The default gives the same result every time.
        """,
}
