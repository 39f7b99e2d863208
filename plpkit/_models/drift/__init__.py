r"""PLPDrift: a power law whose baseline rate is a latent state, under a gamma discount filter.

On the clock :math:`t^\beta` failures come at the rate :math:`\lambda_k`, which holds within an
epoch: one gap, or one interval of counts. With the discount factor ω, which users know as `memory`,

.. math::
    \lambda_k \mid past &\sim Gamma(\omega a_{k-1}, \omega b_{k-1}) \\
    a_k = \omega a_{k-1} + n_k, &\qquad b_k = \omega b_{k-1} + t_k^\beta - t_{k-1}^\beta

Sources: Smith and Miller (1986); Harvey and Fernandes (1989).
"""
