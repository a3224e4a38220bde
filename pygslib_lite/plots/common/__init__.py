"""The parts from which the plotting functions and programs build their figures."""
