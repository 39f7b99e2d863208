r"""PLPForecaster: a gamma-frailty power law, times a latent rate that all systems share.

System i, with covariates z, fails at age t and date s at the rate

.. math::
    \nu_i(t) = u_i \exp(z \cdot coef) \, t^{\beta-1} L(s), \qquad u_i \sim Gamma(1/v, 1/v)

and log L follows a state-space model (Durbin and Koopman, 2002). Without dates, s is the age.

The `fit` has three stages: `periods` cuts the log, `likelihood` estimates what sets the systems
apart, and `state_space` averages over models of L. Every answer comes from the posterior `paths`:
curves in `process`, intervals in `posterior`, scores in `prequential`, and `rate_ratios`.
"""
