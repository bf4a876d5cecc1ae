"""Block codes: their matrices, their trellises, and the families that have names."""
