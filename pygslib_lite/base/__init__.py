"""What every other folder builds on: checks of arguments, labels, weights, optional imports and progress."""
