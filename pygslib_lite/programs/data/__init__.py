"""Programs that weight, transform and rearrange data."""
