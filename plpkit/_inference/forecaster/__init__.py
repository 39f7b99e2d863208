"""PLPForecaster's answers, which all come from one set of simulated `futures`."""
