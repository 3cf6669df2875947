"""The text that the regressions' docstrings share."""

HELP = {
    "model": """
        formula : str
            The model as in R, such as ``"cbind(NResp, ClusterSize - NResp) ~ Trt"``. The left side
            has the number of responses and the number of other members.
        data : table or CBData
            A pandas, polars or Arrow table with one row per cluster, or per kind of cluster. For a
            CBData, Trt is a factor and Freq gives the default weights. Rows with a missing value
            are dropped with a warning.
        subset : str, array or Series, optional
            The rows to fit: a condition in R such as ``"Dose > 0 & Dose < 100"``, a mask, the name
            of a mask's column, or positions counted from 0. A Series is matched by its index.
        weights : str, array or Series, optional
            The number of clusters that each row stands for: a column's name, or a value for each
            row. A Series is matched by its index.
        """,
    "offset": """
        offset : str, float, array or Series, optional
            A term of the linear predictor whose coefficient is 1: a column's name, one value, or a
            value for each row. A Series is matched by its index.
        """,
    "method": """
        method : {"em", "ml"}, default "em"
            "em" stops where R stops, which is short of the maximum. "ml" goes on from there to the
            maximum with Newton steps.
        """,
    "fit_attributes": """
        coefficients, params : pandas.Series
            The coefficients, under R's names.
        bse, tvalues, pvalues : pandas.Series
            Their standard errors, z statistics and two-sided p-values.
        coef_table : pandas.DataFrame
            Those four as numbers, in the columns Estimate, Std. Error, z value and Pr(>|z|).
        loglik, llf : float
            The log-likelihood.
        aic, bic : float
            The information criteria of Akaike and Schwarz.
        n_param : int
            The number of parameters that the data identify, with those of the baseline. The
            information criteria and `lr_test` use it.
        nobs : float
            The number of clusters, which is the sum of the weights.
        fittedvalues : pandas.Series
            A member's probability of a response, in each fitted row.
        resid_response, resid_pearson : pandas.Series
            Each row's proportion of responses less that probability, and the same in units of the
            model's standard deviation.
        formula, link : str
            The model's formula, and the name of its link.
        largest : int
            The largest cluster size.
        method : str
            "em" or "ml".
        niter : int
            The number of iterations.
        converged : bool
            Whether the iterations met their tolerance.
        history : numpy.ndarray
            The log-likelihood after each iteration.
        notes : tuple of str
            Which parameters are left out, on a boundary, or not identified.
        """,
    "parts": """
        beta : bool, default True
            Whether to include the coefficients.
        f0 : bool, default False
            Whether to include the baseline's probabilities.
        """,
}
