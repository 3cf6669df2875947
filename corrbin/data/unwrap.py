"""List clustered data with one row for each member."""

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin.data.cbdata import CBData
from corrbin.data.clusters import ClusterTable, check_table


def unwrap(data: ClusterTable) -> pd.DataFrame:
    """Give each member of each cluster a row of its own.

    Parameters
    ----------
    data : CBData or CMData
        The clusters.

    Returns
    -------
    pandas.DataFrame
        Trt, ClusterSize, ID (the cluster, counted from 1) and Resp: 1 or 0 for binary data,
        and the category's number for multinomial data.

    Examples
    --------
    >>> import corrbin as cb
    >>> cb.unwrap(cb.CBData({"dose": [0, 5], "n": [1, 2], "r": [0, 1]}, "dose", "n", "r"))
      Trt  ClusterSize  ID  Resp
    0   0            1   1     0
    1   5            2   2     1
    2   5            2   2     0
    """
    check_table(data, ClusterTable)
    limits.LISTED_ROWS.check(data.group_sums(data.size).sum())
    row = np.repeat(np.arange(len(data)), data.freq)
    counts = data.counts[row]
    outcomes = np.arange(1, counts.shape[1] + 1)
    names = ["Trt", "ID", "ClusterSize", "Resp"]
    if isinstance(data, CBData):
        counts = np.column_stack([counts, data.size[row] - counts[:, 0]])
        outcomes = np.array([1, 0])
        names = ["Trt", "ClusterSize", "ID", "Resp"]
    cluster = np.repeat(np.arange(len(row)), data.size[row])
    columns = {
        "Trt": data.trt_column(data.group[row[cluster]]),
        "ClusterSize": data.size[row[cluster]],
        "ID": cluster + 1,
        "Resp": np.repeat(np.tile(outcomes, len(row)), counts.ravel()),
    }
    return pd.DataFrame({name: columns[name] for name in names})
