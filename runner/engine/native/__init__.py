"""Machine code through LLVM, for a single run and for many runs in the lanes of a vector."""
