"""What the notebooks share: the printed claims, the figures, and the rebuild that runs them all."""

FIGURE_FOLDER = "XMODEL_FIGURES"  # the environment variable by which the rebuild asks for figure files
