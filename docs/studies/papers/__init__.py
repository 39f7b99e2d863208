"""The studies of the five papers behind plpkit, redone: a module a paper."""
