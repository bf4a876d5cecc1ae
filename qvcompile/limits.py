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
