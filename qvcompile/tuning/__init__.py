"""The choice of ω, iterations and angles for a run of the phase oracle."""
