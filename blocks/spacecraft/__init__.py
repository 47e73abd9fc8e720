"""What a spacecraft carries and meets: appendages, propellant, wheels, thrusters, an orbit."""
