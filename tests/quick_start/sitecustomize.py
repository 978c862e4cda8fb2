"""`make test` starts hundreds of Python processes, and each reads this file first."""

import gc
import sys

gc.set_threshold(100_000)  # imports and numba's compiler make much, and free little
sys.modules["rfc3987_syntax"] = None  # slow to import, and optional for jsonschema
