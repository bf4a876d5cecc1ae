"""The compiler's entry points and the programs that they return."""
