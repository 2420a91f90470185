"""How a device fails, and the likelihood of its evidence."""
