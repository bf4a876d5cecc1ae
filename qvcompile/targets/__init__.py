"""Devices to compile for: coupling graph, native gate and calibration."""
