"""Blocks that reach outside the simulation. They only declare; `runner.devices` opens them."""
