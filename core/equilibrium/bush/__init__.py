"""The default solver, which keeps the routes from each origin as a bush: an acyclic part of the network.

Bushes with proportions at their merges are those of Bar-Gera's origin-based assignment (2002) and Dial's Algorithm B
(2006). Flow is shifted between paired alternative segments that many origins share, as in Bar-Gera's TAPAS (2010).
The trip distribution is updated within the same bushes, as in Evans's method for the combined model (1976).

`solver.py` has the loop. A *sweep* (`sweep.py`) measures the gap and lets each bush take in shorter routes, a *shift*
(`shift.py`) evens out the costs of the routes in use, and a distribution step (`redistribute.py`) moves the trips.
The shortest routes come from `paths/phast.py`.
The kernels call their arcs links, which they are for one class without turn rules.
"""
