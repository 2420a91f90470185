"""Whether the data agree with the assumptions. The checks themselves are among a posterior's doubts."""

from bnrel.analysis.question import posterior_of
from bnrel.inference.posterior import Posterior
from bnrel.inference.results import Conflicts
from bnrel.model.network import Network


def conflicts(net: Network | Posterior) -> Conflicts:
    """Each node's data against all else that is known of it: the checks with a two-sided p-value under 0.05.

    Parameters
    ----------
    net : Network or Posterior

    Returns
    -------
    Conflicts
        A list, the smallest p-value first. Each has `name`, `profile`, `p_value`, `error` and a `message` that says
        what to do. Its `checks` says how many were made.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(98, 2))
    >>> net.observe("valve", br.Trials(10, failures=2))
    >>> [(conflict.name, round(conflict.p_value, 3)) for conflict in br.conflicts(net)]
    [('valve', 0.044)]
    """
    return posterior_of(net).conflicts()
