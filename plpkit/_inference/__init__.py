"""How sure a fit is: the methods behind `interval`, `predict_interval` and `forecast`."""
