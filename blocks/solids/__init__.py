"""Geometry for contact between solids: from a file's triangles to the core that is measured."""
