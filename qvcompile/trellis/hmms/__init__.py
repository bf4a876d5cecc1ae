"""Hidden Markov models, and a model with its observations."""
