"""What stands between the computer and the robot: drives, sensors and links."""
