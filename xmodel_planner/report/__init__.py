"""The advice as a person reads it: sentences, tables and a page. `xmodel_paper.figures.planner` draws it."""
