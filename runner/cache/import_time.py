"""When hybridsim was imported. Source files that are newer may not be the code that runs."""

import time

IMPORTED_AT = time.time()
