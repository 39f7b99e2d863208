"""The parts of the analysis. One that the data do not allow raises a ValueError with the reason."""
