"""First, what was read: the log, how far it reaches, and what is amiss with it."""
