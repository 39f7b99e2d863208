"""A folder for each model, with all that only it needs. Each opens with its equations."""
