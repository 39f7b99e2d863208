"""Point processes and their likelihoods, which every model builds on."""
