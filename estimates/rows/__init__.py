"""A strategy's run, and its cost per iteration, run and decode."""
