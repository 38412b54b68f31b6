"""Covering sets: a few combinations in which every few factors still meet in all their values."""

import itertools


def covering_set(combinations, strength):
    """Return some of the tuples, so that whatever values any `strength` positions have in one also occur in these."""

    def meetings(combination):
        return set(itertools.combinations(enumerate(combination), strength))

    offered = {combination: meetings(combination) for combination in combinations}
    uncovered = set().union(*offered.values())
    chosen = []
    while uncovered:
        best = max(offered, key=lambda combination: len(offered[combination] & uncovered))
        chosen.append(best)
        uncovered -= offered[best]
    return chosen
