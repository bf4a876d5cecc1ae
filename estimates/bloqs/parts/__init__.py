"""The bloqs that a run is built from."""
