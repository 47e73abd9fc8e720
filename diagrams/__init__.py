"""The shipped diagrams, found by name, as in `flexible_joint/dae`."""
