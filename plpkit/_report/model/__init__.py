"""Second, the model: the tests of the power law, and the one model behind the headline."""
