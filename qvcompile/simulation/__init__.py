"""Simulators, from gate level to cost classes."""
