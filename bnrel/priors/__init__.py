"""Turning opinions, handbook figures and old tests into distributions."""

from bnrel.priors.batches import from_batches
from bnrel.priors.beliefs import dempster
from bnrel.priors.entropy import max_entropy
from bnrel.priors.experts import from_experts
from bnrel.priors.lives import from_reliability
from bnrel.priors.moments import from_moments
from bnrel.priors.noninformative import constrained_noninformative
from bnrel.priors.pairwise import Priorities, ahp
from bnrel.priors.quantiles import from_quantiles
from bnrel.priors.resampling import from_bootstrap, from_random_weighting
from bnrel.priors.series import series_parts
from bnrel.priors.subsystems import from_subsystems
from bnrel.priors.worth import effective_sample_size

__all__ = [
    "Priorities",
    "ahp",
    "constrained_noninformative",
    "dempster",
    "effective_sample_size",
    "from_batches",
    "from_bootstrap",
    "from_experts",
    "from_moments",
    "from_quantiles",
    "from_random_weighting",
    "from_reliability",
    "from_subsystems",
    "max_entropy",
    "series_parts",
]
