r"""The gamma-frailty power law process, for a heterogeneous fleet (Lawless, 1987).

.. math::
    \Lambda_i(t) = u_i (t/\theta)^\beta \exp(z \cdot coef), \qquad u_i \sim Gamma(1/s, 1/s)

The frailty u is a random effect of mean 1 and variance s. The `estimator` maximises the marginal
`likelihood`, and intervals come from an importance sample of the `posterior`.
"""
