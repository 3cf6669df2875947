"""Argument descriptions that the simulators share."""

SIMULATION = {
    "sample_sizes": """
        sample_sizes : table or CBData
            The plan of the study, with the columns Trt, ClusterSize and Freq: how many clusters
            of each size each group has. The names may be in any case. Without Freq, each row is
            one cluster.
        """,
    "rho": """
        rho : float, sequence or callable
            The within-cluster correlation: one value, one per group, or a function of the group.
            A Series is matched to the groups by its index.
        """,
    "argument": """
        argument : {"number", "level"}, optional
            What a function of the group is given: the group's number counted from 1, or its level,
            such as the dose. R gives the level if Trt is numeric, and the number if it is a
            factor. By default the number, with a warning if numeric levels could give other values.
        """,
    "pdf_fun": """
        pdf_fun : callable
            A function of (p, rho, n) that gives the probabilities of 0 to n responses, such as
            `qpower_pdf` or `betabin_pdf`.
        """,
    "test": """
        test : {"RS", "QS", "GEE", "GEEtrend", "GEEall", "SO"}
            The trend test: Rao-Scott; quasi-score; GEE with a common, a linear or a free scale per
            group; or stochastic order.
        """,
    "n": """
        n : int
            The number of clusters.
        """,
    "clustersizes": """
        clustersizes : int or sequence of int
            The clusters' sizes, repeated to the length `n`.
        """,
    "counts": """
        numpy.ndarray
            The counts, with one row per cluster and one column per category.
        """,
}
