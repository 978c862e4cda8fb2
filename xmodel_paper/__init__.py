"""The paper as a product: `claims`, `figures`, what a `notebook` needs, the `rebuild` and the `book`."""
