"""The paper itself: its claims, their verdicts, the figures and the rebuild."""
