"""Models of what surrounds the robot: drives, sensors, guards and compensators."""
