"""Resumable sweeps over channels and problem sizes."""
