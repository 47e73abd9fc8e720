"""Keeps a traced program on disk, so that the next command need not trace its diagram."""
