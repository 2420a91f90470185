"""The likelihood of evidence on a whole system or mission, as a function of the states of its devices."""

from bnrel.engines.system_tests.base import OfReliability, Terms, Test, factorise, log_terms, with_terms
from bnrel.engines.system_tests.building import tests_of
from bnrel.engines.system_tests.trials import Borrowed, Counts

__all__ = ["Borrowed", "Counts", "OfReliability", "Terms", "Test", "factorise", "log_terms", "tests_of", "with_terms"]
