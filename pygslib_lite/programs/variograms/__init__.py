"""Programs that calculate and model variograms."""
