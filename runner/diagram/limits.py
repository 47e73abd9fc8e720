"""Bounds on input, far above real use, so that a broken file is refused and never hangs."""

from hybridsim.blocks.symbolic import MOST_ELEMENTS

FORMAT = 1  # the newest format of diagrams and campaigns

FILE_BYTES = 32_000_000  # of YAML
DATA_BYTES = 1_000_000_000  # of a file that a block or a model reads
NESTING = 50  # of YAML collections, and of brackets in an expression
VALUES = 1_000_000  # in one file, with its aliases expanded
FILE_DEPTH = 32  # of `extends`, and of subsystems
BLOCKS = 100_000  # with the subsystems flattened
EXPRESSION_CHARACTERS = 100_000
SIGNAL_ELEMENTS = MOST_ELEMENTS
OPERATIONS = 5_000_000  # on scalars, in all expressions of a diagram together
DELAY_VALUES = 100_000_000  # kept by all delays of a diagram together
STEPS = 10**12
