"""Finds the point at which a diagram rests, and follows it as parameters change."""
