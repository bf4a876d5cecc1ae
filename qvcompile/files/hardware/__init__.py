"""Files that come from a device: shots and calibrations."""
