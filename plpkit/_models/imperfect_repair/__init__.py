r"""Imperfect repair: the power law in a virtual age (Kijima, 1989).

The failure rate is :math:`(\beta/\theta)(v/\theta)^{\beta-1}` at the virtual age v, which grows
with time. After a gap x that began at virtual age :math:`v_{k-1}`, a repair sets

.. math::
    v_k = v_{k-1} + q x \quad\text{(type 1)}, \qquad v_k = q (v_{k-1} + x) \quad\text{(type 2)}

and preventive maintenance sets :math:`v_k = q_{preventive} (v_{k-1} + x)`. The `estimator`
maximises the profile `likelihood`. Future curves have no closed form, so `process` simulates them.
"""
