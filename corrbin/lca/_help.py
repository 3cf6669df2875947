"""Argument descriptions and references that the latent-class functions share."""

HELP = {
    "ped": """
        ped : pandas.DataFrame or array
            The family, id, father, mother, sex and status, then the measurements. Status is 2 for
            symptomatic, 1 for no symptoms and 0 for unknown; a founder's parents are 0.
        """,
    "probs": """
        probs : mapping
            The probabilities "p" and "p0"; and "p0connect", "p_trans", "p_found" and "p_child", or
            without familial dependence "p_aff".
        """,
    "param": """
        param : mapping
            For normal measurements, "mu" [class, measurement], the covariances "sigma" [class,
            measurement, measurement], and with covariates "beta": a vector of slopes for each, or
            else 0. For ordinal ones, "alpha": a matrix for each, whose row for a class holds the
            coefficients of `alpha_compute` and then the covariates' slopes.
        """,
    "optim_probs_indic": """
        optim_probs_indic : sequence of bool, optional
            Whether to estimate p0, p0connect, p_found and p_child; or, without familial
            dependence, p0 and p_aff. The others keep their starting values.
        """,
    "tol": """
        tol : float, default 0.001
            EM stops when the log-likelihood gains less than this.
        """,
    "x": """
        x : pandas.DataFrame or array, optional
            Covariates, with a row for each person. If it has the pedigree's row labels in another
            order, it is matched by them. A column of text has a slope for each level but the first.
        """,
    "var_list": """
        var_list : sequence, optional
            For each measurement, its columns of `x` by name or by number from 1, or None.
        """,
    "famdep": """
        famdep : bool, default True
            Whether a child's class depends on its parents' classes.
        """,
    "trans_const": """
        trans_const : bool, default True
            Whether a child must take the class of one of its parents.
        """,
    "corrected": """
        corrected : bool, default False
            Whether a child of two class-0 parents has a total probability of 1. The published
            model, which R fits, gives it 1 - p_child, and so underestimates p0.
        """,
    "ordinal": """
        ordinal : sequence, optional
            If `param` holds both kinds of measurements, the ordinal ones, by name or by number
            from 1 among the measurements. By default those of the fit that `param` came from, or
            else the last ones.
        """,
    "approximate": """
        approximate : bool, default False
            Whether to approximate, by loopy belief propagation, the likelihood of a family that has
            too many loops for the exact one. Otherwise such a family is refused. Others stay exact.
        """,
    "max_iter": """
        max_iter : int, default 10000
            The most iterations of EM.
        """,
    "K": """
        K : int
            The number of classes, not counting class 0.
        """,
    "y": """
        y : pandas.DataFrame or array
            The measurements of the people of status 2, with NaN where one is missing. Ordinal
            levels count from 1.
        """,
    "status_and_weight": """
        status : array
            Everyone's status: 2 for symptomatic, 1 for no symptoms and 0 for unknown.
        weight : array
            Everyone's probability of being symptomatic and in each class [person, class].
        """,
    "drop_incomplete": """
        drop_incomplete : bool, default False
            Whether to leave out a measured value whose covariate is missing, which is otherwise an
            error. The person stays in the family.
        """,
    "resampling": """
        R : int, default 99
            The number of simulated studies. The smallest possible p-value is 1 / (R + 1).
        n_starts : int, default 3
            The number of starts for each fit, of the data and of every simulated study alike.
        """,
    "tayeb": """
        Tayeb A, Labbe A, Bureau A, Mérette C (2011). Solving genetic heterogeneity in extended
        families by identifying sub-types of complex diseases. Computational Statistics 26:539-560.
        """,
    "labbe": """
        Labbe A, Bureau A, Mérette C (2009). Integration of genetic familial dependence structure in
        latent class models. The International Journal of Biostatistics 5(1), article 6.
        """,
    "mccullagh": """
        McCullagh P (1980). Regression models for ordinal data. Journal of the Royal Statistical
        Society B 42:109-142.
        """,
    "mclachlan": """
        McLachlan GJ (1987). On bootstrapping the likelihood ratio test statistic for the number of
        components in a normal mixture. Applied Statistics 36:318-324.
        """,
}
