"""Matches values of a diagram to a recording."""
