"""`Estimate`, and the queries that give one."""
