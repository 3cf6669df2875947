"""Argument descriptions that the estimates share."""

ARGUMENTS = {
    "data": """
        data : CBData or CMData
            The clusters, with a binary outcome or one of several categories.
        """,
    "turn": """
        turn : int, default 1
            The group, counted from 1, at which the order stops falling and starts rising. 1 is a
            rising order, and the number of groups a falling one.
        """,
    "control": """
        control : SOControl or mapping, optional
            The solver and its settings, from `so_control`. By default ISDM, as in R, or "IP" where
            ISDM would be slow.
        """,
    "bands": """
        R : int, optional
            The number of bootstrap replicates, such as 999. With it, the table gets pointwise
            confidence bands: Lower and Upper for Prob and, for binary data, AtLeastLower and
            AtLeastUpper for AtLeast, the probability of at least NResp responses. The
            bands do not assume that the groups are ordered. At the largest cluster size, those of
            Prob can be too narrow.
        confidence : float, default 0.95
            The bands' two-sided confidence level.
        """,
    "jp": """
        jp : JointProbs or mapping
            The result of `jointprobs`, or a mapping from each group to such an array.
        """,
    "type": """
        type : {"averaged", "cluster", "mc"}, optional
            How the joint probabilities were estimated. It is needed only for a plain mapping.
        """,
}
