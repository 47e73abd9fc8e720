"""Runs a compiled diagram: as machine code, or in the reference interpreter."""
