"""Argument descriptions and references that the trend tests' docstrings share."""

TREND = {
    "test": """
        test : {"RS", "QS", "GEE", "GEEtrend", "GEEall", "SO"}, default "RS"
            Rao-Scott; quasi-score, which is recommended; GEE with one scale, a log-linear trend
            in the scale or a scale per group; or stochastic order.
        """,
    "exact": """
        exact : bool, optional
            Whether to take the p-value from permutations of the clusters, within the data's
            strata if they have any. As in R, "SO" always does, since it has no asymptotic form.
        """,
    "R": """
        R : int or "all", default 100
            The number of permutations. R's default is too few for a report: use 9,999. "all" lists
            every assignment of the clusters if there are at most 100,000, or else draws 9,999.
        """,
    "control": """
        control : SOControl or mapping, optional
            The stochastic-order solver and its settings, from `so_control`. By default the
            interior-point method. `so_control` itself defaults to R's far slower ISDM, so name
            the method when you change a setting: ``so_control("IP", max_iter=50)``.
        """,
    "scores": """
        scores : "dose", sequence of float or pandas.Series, optional
            The groups' scores in all but the stochastic-order test: by default 0, 1, 2, and so on.
            "dose" takes the numeric levels. A Series is matched to the levels by its index.
        """,
    "alternative": """
        alternative : {"increasing", "decreasing", "two.sided"}, default "increasing"
            The direction of the effect that is sought; "greater", "less" and "two-sided" mean the
            same. The stochastic-order test is one-sided.
        """,
    "min_deff": """
        min_deff : float, optional
            A floor for the Rao-Scott design effects. R has none. With 1, no group counts for more
            than the same number of independent members would.
        """,
    "assume_deff": """
        assume_deff : float, optional
            The design effect, for a study with one cluster per group, which cannot show it. With 1
            the members count as independent. The "QS" test then takes its p-value from the normal
            distribution, and permutes nothing.
        """,
    "turn": """
        turn : int, default 1
            The group, counted from 1, at which the stochastic order stops falling and starts
            rising. The default is an order that rises throughout.
        """,
    "permutation_rng": """
        rng : int, numpy.random.Generator, RSeed or None, optional
            The source of the permutations. The same integer always gives the same result, and an
            `RSeed` gives R's permutations. By default each call differs.
        """,
    "rao_scott_1992": """
        Rao JNK, Scott AJ (1992). A simple method for the analysis of clustered binary data.
        Biometrics 48:577-585.
        """,
    "liang_zeger_1986": """
        Liang KY, Zeger SL (1986). Longitudinal data analysis using generalized linear models.
        Biometrika 73:13-22.
        """,
    "szabo_george_2010": """
        Szabo A, George EO (2010). On the use of stochastic ordering to test for trend with
        clustered binary data. Biometrika 97:95-108.
        """,
}
