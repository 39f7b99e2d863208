"""Third, the answers: every number, from the library's own functions. `analysis` gathers them."""
