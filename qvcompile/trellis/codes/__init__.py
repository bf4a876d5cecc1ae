"""Convolutional codes, and a code with its received word."""
