"""The simulation of a batch of encounters. `simulation.py` is the place to start."""
