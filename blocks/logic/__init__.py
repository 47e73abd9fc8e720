"""Blocks that switch at ticks, and remember what they decided."""
