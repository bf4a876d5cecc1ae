"""What a run costs: as logical gates, on a surface code, on a device and classically."""
