"""Finds the data among the cells of a table."""
