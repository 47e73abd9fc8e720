"""What the compiler makes of a block's routine: a call in `tick`, and the code behind it."""
