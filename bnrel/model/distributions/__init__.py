"""Distributions as users state them, and the conjugate kernels and link scales that the engines see them through."""
