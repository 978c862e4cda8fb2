"""Exact answers for the Markov chain: its stationary law, and the best possible control."""
