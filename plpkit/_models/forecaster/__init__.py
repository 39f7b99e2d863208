"""The fit behind PLPForecaster: `periods`, then `systems`, then `level`, joined in `fit`."""
