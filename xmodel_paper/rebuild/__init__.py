"""The rebuild's `command` and the `study`, which have papermill `execute` notebooks into a `folder`."""

CELL_TIMEOUT = 600  # seconds that one cell may take, unless --timeout says otherwise
