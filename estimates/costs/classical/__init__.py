"""What a classical decoder spends on the same frame."""
