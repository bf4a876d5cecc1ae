"""The logical level: Toffolis, rotations and qubits, as numbers or formulas."""
