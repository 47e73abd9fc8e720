"""Writes a diagram as C99 or as an FMU."""
