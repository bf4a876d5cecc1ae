"""Classical decoders, which check an answer and never help to find it."""
