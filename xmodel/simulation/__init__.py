"""The simulators, their estimates, and sweeps over many models."""
