r"""PLPForecaster: a gamma-frailty power law, times a latent rate that all systems share.

System i, with covariates z, fails at age t and date s at the rate

.. math::
    \nu_i(t) = u_i \exp(z \cdot coef) \, A(t) \, L(s), \qquad u_i \sim Gamma(1/v, 1/v)

where the `age_curve` A is a power law with a bend, and log L follows a state-space model (Durbin
and Koopman, 2002). Without dates, s is the age.

The `fit` has four stages: `periods` cuts the log, also at known changes; `likelihood` estimates
what sets the systems apart; `state_space` averages over models of L and A; and `systems` brings
each one's factor up to date. Every answer comes from the posterior `paths`: curves in `process`,
intervals in `posterior`, scores in `prequential`, and `rate_ratios`.
"""
