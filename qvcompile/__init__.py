"""A compiler and resource estimator for the quantum Viterbi algorithm."""

import lazy_loader

# The names in __init__.pyi load on first use, so that reading a problem never waits for Cirq.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
