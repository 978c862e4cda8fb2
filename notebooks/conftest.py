"""Makes nbval choose notebooks as the rebuild does."""

import warnings

from xmodel_paper import sources

OURS = [*sources.COLLECTION, "solutions"]


def pytest_ignore_collect(collection_path):
    """Leave out a stray file, such as an empty Untitled.ipynb."""
    if collection_path.suffix == ".ipynb" and collection_path.stem not in OURS:
        try:
            sources.read_notebook(collection_path)
        except ValueError as error:
            with warnings.catch_warnings(action="always"):
                warnings.warn(f"{error}, so it is left out", stacklevel=1)
            return True
    return None
