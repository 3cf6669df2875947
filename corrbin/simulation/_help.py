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
            The within-cluster correlation: one value, one per group, or a function of the group's
            number counted from 1. A Series is matched to the groups by its index.
        """,
    "pdf_fun": """
        pdf_fun : callable
            A function of (p, rho, n) that gives the probabilities of 0 to n responses, such as
            `qpower_pdf` or `betabin_pdf`.
        """,
    "test": """
        test : {"RS", "GEE", "GEEtrend", "GEEall", "SO"}
            The trend test: Rao-Scott; GEE with a common, a linear or a free scale per group; or
            stochastic order.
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
