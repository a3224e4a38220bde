"""What is made of realizations and local distributions: summaries, recoverable resources and accuracy."""
