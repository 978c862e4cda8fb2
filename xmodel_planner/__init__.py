"""Advice for two real centers: `files` reads their calls, `advice` decides, and `report` says it."""
