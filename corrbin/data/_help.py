"""Argument descriptions that the containers and their readers share."""

DATA_HELP = {
    "table": """
        file : path, open file or table
            Delimited text, a workbook, or a data file of R, SAS, Stata, SPSS or PROAST; or a
            pandas, polars or Arrow table, or a mapping of columns.
        """,
    "x": """
        x : table
            A pandas, polars or Arrow table, a mapping of columns, or an array.
        """,
    "table_attributes": """
        levels : tuple
            The groups, in the order that the trend tests use.
        group, size, freq : numpy.ndarray
            Each row's position in `levels`, cluster size and number of clusters.
        counts : numpy.ndarray
            One column for each of the table's NResp columns.
        reading : Reading or None
            How a reader understood the table: each column's role, and the rows left out. It is
            None for data made in another way, such as by selecting rows.
        citation : str or None
            The source of a published data set.
        """,
    "members": """
        trt : str or int
            The column of groups, by name or by number counted from 1.
        cluster : str or int
            The column of cluster names, which may repeat from one group to the next.
        """,
    "trt": """
        trt : str or int, optional
            The column of doses or groups. Each column is given by its name or by its number
            counted from 1, and by default is found under its usual names.
        """,
    "freq": """
        freq : str or int, optional
            The column that says how many clusters a row stands for.
        """,
    "cluster": """
        cluster : str, int or list, optional
            The column that names a cluster within its group, or several that do so together.
        """,
    "by": """
        by : str, int or list, optional
            Read a separate study for each value of this column, or each combination of these.
        """,
    "strata": """
        strata : str, int or list, optional
            The column that names the block or replicate of the study in which each cluster was
            run. Cluster names may repeat from one stratum to the next.
        """,
    "column_options": """
        ignore : str, int or list, optional
            Columns that have no bearing on the analysis. They take no role and cause no warning.
        compute : mapping or str, optional
            New columns, each made by an expression in R: ``{"Lost": "Early + Late"}``, or the text
            ``"Size = 20"``. They are made before `where` and the roles are applied.
        stack : str or list, optional
            Columns of replicates, such as ``"Rep 1:Rep 4"``, whose cells each become a row. The
            new column Column holds the header, and Value the cell.
        """,
    "row_options": """
        where : str, optional
            Keep the rows in which this condition, written in R, is true: ``"Day == 4"``.
        drop_incomplete : bool
            Whether to leave out the rows that lack a value that is needed, or have a word in
            place of a count. By default they are an error.
        fill_down : bool or list
            Whether an empty cell of the group, the cluster or a label to their left takes the
            value above it; or the columns to fill.
        totals : bool, optional
            True leaves out the rows that may be totals of others, and False takes every row as
            data. By default evident totals are left out with a warning, and doubtful ones refused.
        repeats : {"first", "sum", "separate"}, optional
            What to do if a cluster or a member has several rows: keep the first, add them up as
            parts of one cluster, or count each by itself. By default this is an error.
        relabel : mapping, optional
            Corrections to the names of groups or clusters: ``{"control.": "Control"}``.
        """,
}
