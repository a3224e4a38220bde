"""k-means clustering that is safe in a forked worker."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints


def kmeans(points: Floats, clusters: int, starts: int, seed: int) -> Ints:
    """The cluster of each of the (n, dimensions) points, from the best of several starts."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    # The pool of scikit-learn's OpenMP does not survive a fork, and a team of threads would wait on it for ever.
    # One thread needs no pool, and also adds up in the same order on every machine.
    with threadpool_limits(1, user_api="openmp"):
        return np.asarray(KMeans(clusters, n_init=starts, random_state=seed).fit_predict(points))
