"""The discovery of geometallurgical units, after Fustos Toribio (2017).

`clustering` and `mixture` hold the two public ways to find units, `judging` measures the outcome, and `blocks`
carries it to a block model. The other modules serve those four.
"""
