"""Arrival files, and advice for a pair of centers."""
