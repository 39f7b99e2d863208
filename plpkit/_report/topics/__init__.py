"""A module for each topic of the report: `find_` works its figures out, and `tell_` words them."""
