"""Robot models, and the block that moves one."""
