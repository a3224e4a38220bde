"""Sequential Gaussian simulation, and the path that all the sequential simulators share."""
