"""Constructions for error-corrected machines, on which only T gates are dear."""
