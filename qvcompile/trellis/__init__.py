"""Codes, hidden Markov models, decoding problems and classical Viterbi. Needs NumPy only."""
