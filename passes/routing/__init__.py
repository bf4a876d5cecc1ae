"""The general router: a region of the device, a placement in it, and SWAPs between gates."""
