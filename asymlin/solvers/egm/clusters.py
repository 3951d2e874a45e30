"""Group weighted points so that little of their spread is lost."""

import heapq

import numpy as np

from ...utilities.arrays import Array, Indices


def clusters(points: Array, weights: Array, count: int) -> Indices:
    """A label below `count` for each of the points, which are [coordinate, point].

    The group with the most weighted variance is cut in two at its mean, again and again.
    """
    labels = np.zeros(weights.size, dtype=np.intp)

    def entry(label: int) -> tuple[float, int, Indices]:
        """Minus its variance, its label, and the members that a cut would take from it."""
        members = np.flatnonzero(labels == label)
        own, weight = points[:, members], weights[members] + 1e-300
        deviations = own - (own @ weight / weight.sum())[:, None]
        variances = deviations**2 @ weight
        upper = members[deviations[variances.argmax()] > 0]
        return -float(variances.max()) * (0 < upper.size < members.size), label, upper

    widest = [entry(0)]
    for label in range(1, count):
        variance, old, upper = heapq.heappop(widest)
        if not variance:
            break
        labels[upper] = label
        heapq.heappush(widest, entry(old))
        heapq.heappush(widest, entry(label))
    return labels
