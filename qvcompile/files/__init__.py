"""Readers for problem files and data files."""
