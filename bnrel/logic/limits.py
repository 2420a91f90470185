"""The sizes past which a structure is refused. They count work, not time, so every machine refuses the same."""

MOST_PARTS = 200_000
"""Parts and structures, once the units that share something have been copied out."""

MOST_STEPS = 1_600_000
"""Steps spent on building decision diagrams."""

MOST_NODES = 200_000
"""Nodes in all the finished decision diagrams. Each costs a few operations for every draw."""

MOST_COUNTS = 2_000_000
"""For votes among unlike parts: the parts times the smaller of k and n - k + 1, summed over the votes."""


class TooLarge(Exception):
    """A limit was passed. The message completes the sentence "... is too large to solve exactly:"."""


class Allowance:
    """What is left of one limit."""

    def __init__(self, most: int, problem: str) -> None:
        self.most = self.left = most
        self._problem = problem.format(most=f"{most:,}")

    def spend(self, amount: int) -> None:
        """Use up `amount`, or raise `TooLarge`."""
        self.left -= amount
        if self.left < 0:
            raise TooLarge(self._problem)


class Budget:
    """The allowances of one compilation."""

    def __init__(self) -> None:
        untangle = (
            "Give the parts that many branches share one place in series with the rest, replace a tangled subsystem "
            "by a device, or leave out some redundancy. The first and the last can only lower the reliability."
        )
        self.parts = Allowance(
            MOST_PARTS,
            "its units with shared= come to more than {most} parts. Put the shared parts in series outside the "
            "units: units that share nothing are solved once, however many there are.",
        )
        self.steps = Allowance(MOST_STEPS, "its decision diagram takes more than {most} steps to build. " + untangle)
        self.nodes = Allowance(MOST_NODES, "its decision diagram has more than {most} nodes. " + untangle)
        self.counts = Allowance(
            MOST_COUNTS,
            "its votes among unlike parts need more than {most} counts. Use units(...) of one design, for which a "
            "vote of any size is quick.",
        )
