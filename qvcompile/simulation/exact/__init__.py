"""Exact simulators of ideal runs, which need no circuit."""
