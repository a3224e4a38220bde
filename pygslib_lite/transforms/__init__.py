"""Declustering weights, and transforms of values and coordinates.

declustering.py weights clustered samples. normal_scores.py takes values to the normal distribution and back, and
matching.py takes them to any other distribution. Both use tails.py for the way back.
"""
