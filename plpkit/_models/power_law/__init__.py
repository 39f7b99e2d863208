r"""The Power Law Process with proportional intensities, and its four estimators.

.. math::
    \Lambda(t \mid z) = (t/\theta)^\beta \exp(z \cdot coef)

`mle` and `newton` maximise the likelihood (Crow, 1975; Karbasian and Ibrahim, 2010), `regression`
fits a line on the log-log scale (Mostafa, Ramachandran and Rao, 2006), and `bayes` minimises a
posterior loss (Alenezi and Tsokos, 2019). The intervals are in `exact`, `profile`, `fisher` and
`posterior`, and `matching` chooses the default. The process and its likelihood are in `_processes`,
since other models build on them.
"""

from plpkit._processes.power_law import PowerLawProcess as PowerLawProcess
