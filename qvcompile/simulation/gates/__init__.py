"""Simulators that run a compiled circuit gate by gate."""
