"""Checks that a compiled circuit does what its problem asks, however wide it is."""
