"""Gate-level constructions that the passes share."""
