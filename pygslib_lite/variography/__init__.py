"""Experimental variograms, and models fitted to them.

An experimental variogram is made in three steps:

1. measures.py prepares the values for a measure, such as the semivariogram or the correlogram.
2. pairs.py has the engine find the pairs of samples in each lag, and sum over them.
3. measures.py turns those sums into the measure's values.

experimental.py, maps.py, indicators.py and gaussianity.py hold the public functions that take these steps.
fitting.py fits a model to the result, and theoretical.py has what follows from a model alone.
"""
