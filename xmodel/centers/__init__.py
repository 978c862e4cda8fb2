"""The planner: its settings, the days that they describe, and advice for the two centers."""
