"""Runs a machine to its end and records it: as fast as possible, in real time, or from a log."""
