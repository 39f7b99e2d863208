r"""The piecewise power law: one β in each phase of age, between change points.

With change points :math:`\tau_1 < \tau_2 < \dots`, which users know as `breaks`,

.. math::
    \Lambda(t) = (t/\theta_j)^{\beta_j} \quad\text{for } \tau_{j-1} < t \le \tau_j

and Λ is continuous, so one θ is free. All the β are fitted together by maximum `likelihood`. An
unknown change point is found by a maximally selected likelihood ratio, in `search`. Source: the
piecewise NHPP of Guo, Mettas, Sarakakis and Niu (2010).
"""
