"""The reliability block diagram: series in a row, and redundancy stacked."""

from bnrel.views.diagram.blocks.building import BlockBuilder

__all__ = ["BlockBuilder"]
