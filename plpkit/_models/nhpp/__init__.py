r"""Non-homogeneous Poisson processes of five fixed shapes, by maximum likelihood.

.. math::
    \text{constant:}\quad & \nu(t) = rate \\
    \text{log-linear (Cox and Lewis, 1966):}\quad & \nu(t) = e^{a + bt} \\
    \text{Goel and Okumoto (1979):}\quad & \Lambda(t) = a (1 - e^{-bt}) \\
    \text{S-shaped (Yamada, Ohba and Osaki, 1983):}\quad & \Lambda(t) = a (1 - (1 + bt) e^{-bt}) \\
    \text{Musa and Okumoto (1984):}\quad & \Lambda(t) = \log(1 + \lambda\theta t) / \theta

Each is a baseline rate times a shape with at most one parameter, here called its bend. The baseline
rate is profiled out, and the bend is searched on a grid and then refined.
"""
