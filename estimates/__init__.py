"""Resource estimates at the device, logical and physical level."""
