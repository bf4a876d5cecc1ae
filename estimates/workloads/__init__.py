"""What is estimated: a trellis, its sizes and its circuit's variant."""
