"""Multiply traced variables by a constant sparse matrix, in memory linear in its entries."""

from typing import Any

import numpy as np
import scipy.sparse

from pl_mqet.support.tracers import library, like


def times_sparse(variables: Any, matrix: scipy.sparse.csc_array) -> Any:
    """``variables @ matrix``, for variables of any framework. Leading axes are a batch.

    The frameworks share no sparse type. So the columns are grouped by their number of entries,
    and each group gathers the variables that it needs and adds them up.
    """
    counts = np.diff(matrix.indptr)
    sums = []
    for count in np.unique(counts):
        starts = matrix.indptr[:-1][counts == count]
        entries = starts[:, None] + np.arange(count)
        if count:
            gathered = variables[..., matrix.indices[entries].astype(int)]
            sums.append((gathered * like(matrix.data[entries], variables)).sum(-1))
        else:
            zeros = np.zeros((*variables.shape[:-1], len(starts)), matrix.dtype)
            sums.append(like(zeros, variables))
    places = np.argsort(np.argsort(counts, kind="stable"))
    return library(*sums).concatenate(sums, -1)[..., places]
