"""The device level: native gates, depth and time."""
