"""Pictures of a problem, its circuit and its shots, for files and for notebooks."""
