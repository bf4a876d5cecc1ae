"""Constructions for linear codes: parity networks, tracks and their reflections."""
