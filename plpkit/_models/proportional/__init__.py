r"""PLPProportional: a proportional-intensity model whose factor any Poisson regressor learns.

.. math::
    \nu(t \mid z) = f(z) \, (\beta/\theta) (t/\theta)^{\beta-1}

Given β, this is a Poisson regression of the counts with the exposure :math:`b^\beta - a^\beta`
(Lawless, 1987). So f and β are fitted by backfitting, in turns. A gamma frailty stands for the
error of f, and its variance is estimated by cross-fitting.
"""
