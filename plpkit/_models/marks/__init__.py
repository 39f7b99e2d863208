r"""Marks on the failures: their modes, costs and downtime.

The total is left to a model of counts. Mode j takes the share
:math:`\nu_j / \sum_k \nu_k` of it (`shares`), where each :math:`\nu_j` is a power law (`trends`)
times a latent state. A cost or a downtime is a compound sum of `amounts` over those counts.
"""
