"""Quantum decoding strategies and their tuning."""
