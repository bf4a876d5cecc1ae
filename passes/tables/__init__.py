"""Constructions for trellises that are given as tables."""
