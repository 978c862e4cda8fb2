"""The planner's reader of arrivals, which is the one thing that this package takes from another."""

from xmodel_planner.files.arrivals import read_arrivals as read_arrivals
