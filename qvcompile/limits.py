"""Sizes past which qvcompile refuses at once. docs/limits.md explains each."""

# A state must fit a signed 64-bit integer, with room for the current input.
MAX_MEMORY_BITS = 60
MAX_INPUTS = 16
MAX_OUTPUTS = 60
MAX_STEPS = 100_000
MAX_BRANCHES_PER_STEP = 2**22
MAX_BRANCHES = 2**28
MAX_COMPILED_PATH_QUBITS = 4096
MAX_UNROLLED_GATES = 20_000_000

# Gate-level simulation. Work is counted in amplitudes updated.
MAX_SIMULATED_QUBITS = 28
MAX_SIMULATION_WORK = 2**41
MAX_NOISY_WORK = 2**38
MAX_SHOTS = 10_000_000

MAX_EXPORTED_GATES = 2_000_000
MAX_DIAGRAM_GATES = 20_000

# Simulation without circuits. Work is counted in complex multiplications.
MAX_LISTED_PATHS = 2**22
MAX_CLASS_TABLE = 2**25
MAX_AMPLIFICATION_WORK = 2**36
MAX_DRAWN_BRANCHES = 2**23
MAX_SAMPLED_STEPS = 2_000
MAX_SAMPLED_BRANCHES = 2**24
