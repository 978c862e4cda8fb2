"""What the notebooks share: the printed claims, the figures, and the rebuild that runs them all."""
