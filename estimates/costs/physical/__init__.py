"""Surface-code costs of logical counts."""
