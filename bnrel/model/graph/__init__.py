"""The graph behind a network, and the rules on what may go into it."""
