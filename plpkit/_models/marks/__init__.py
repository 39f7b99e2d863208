r"""Marks on the failures: their modes, costs and downtime.

A model of counts fills the `table` of expected failures, by system and cell of time. Mode j takes
the share :math:`\nu_j / \sum_k \nu_k` of each entry (`shares`), where :math:`\nu_j` is a power law
times a latent state (`levels`) and the system's own affinity. A cost or a downtime is a compound
sum of `amounts` over those counts.
"""
