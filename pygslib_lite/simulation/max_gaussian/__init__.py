"""The maximum of Gaussian fields: the model, its fit, and cosimulation with it."""
