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
            The rows to fit. Give a condition in R such as ``"Dose > 0 & Dose < 100"``, R's row
            numbers such as ``"-c(1, 2)"``, a mask or the name of its column, or a list of positions
            counted from 0. A Series is matched by its index.
        weights : str, array or Series, optional
            The number of clusters that each row stands for: a column's name, an expression in R, or
            a value for each row. A Series is matched by its index.
        """,
    "offset": """
        offset : str, float, array or Series, optional
            A term of the linear predictor whose coefficient is 1: a column's name, an expression in
            R such as ``"log(Days)"``, one value, or a value for each row. A Series is matched by
            its index.
        """,
    "method": """
        method : {"em", "ml"}, default "em"
            "em" stops where R stops, which is short of the maximum. "ml" goes on from there to the
            maximum with Newton steps.
        """,
    "other_cov_type": """
        cov_type : str, optional
            Another of the values that `spglm` or `sprr` takes, such as "sandwich". By default the
            covariance is the one that gave the fit's standard errors.
        """,
    "hypothesis": """
        hypothesis : str, sequence of str, mapping, array or table
            The combinations, in any of these forms. The name of a factor, such as ``"Trt"``, gives
            each level less the first. The name of another term gives its coefficients. Text such as
            ``"Trt200 - Trt75"`` or ``"Trt200 = 2 * Trt75"`` uses the coefficients' names; separate
            several with commas, or give a list. A mapping or a frame has weights under the
            coefficients' names, and an array has a row of weights for each combination.
        against : level, mapping or table, optional
            With a factor's name, the level to compare the others with. Otherwise a row of
            covariates, such as ``{"Dose": 0}``; `hypothesis` then holds the rows to compare with
            it, such as ``{"Dose": [25, 75]}``. An `offset` argument is taken as equal in both.
        """,
    "fit_attributes": """
        coefficients, params : pandas.Series
            The coefficients, under R's names.
        bse, tvalues, pvalues : pandas.Series
            Their standard errors, z statistics and two-sided p-values.
        cov_type : str
            The source of the standard errors: "observed", "sandwich", "quasi" or "expected".
        coef_table : pandas.DataFrame
            The same in one table, with the columns Estimate, Std. Error, z value and Pr(>|z|).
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
