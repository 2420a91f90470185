import warnings

import pytest

import bnrel as br


@pytest.fixture(autouse=True)
def only_convergence_matters():
    """Most cases here are awkward on purpose, so they raise doubts; none may fail to converge."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BnrelWarning)
        warnings.simplefilter("error", br.ConvergenceWarning)
        yield
