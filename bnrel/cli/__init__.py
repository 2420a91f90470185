"""The command line. The module of each command offers ``register(subparsers)``."""

from bnrel.cli.main import main

__all__ = ["main"]
