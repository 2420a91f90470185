"""The engine of last resort: draws from the posterior of some problems and the system tests that tie them.

With u the coordinates of all the problems, pₖ each one's own posterior and L the likelihood of the tests,

    p(u) ∝ L(u) · Π pₖ(uₖ).

`dispatch` picks importance resampling (`resampling`) where L is mild, and else a Markov chain (`chain`). emcee drives
that run, and the moves are ours (`moves`). docs/methods-sampling.md follows one run from start to end.
"""
