"""From collar, survey and assay tables to composites."""
