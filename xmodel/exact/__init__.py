"""Exact answers for the Markov chain: its stationary distribution, and the best possible control."""
