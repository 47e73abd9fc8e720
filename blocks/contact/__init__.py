"""What the robot touches."""
