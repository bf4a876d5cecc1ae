"""Constructions for linear codes: parity networks, chains and their reflections."""
