"""Guided loading of a linear code, as a network of gates on neighbouring wires."""
