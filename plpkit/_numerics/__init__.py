"""Numerical methods that know no model: solvers, root finding, quadrature and interpolation."""
