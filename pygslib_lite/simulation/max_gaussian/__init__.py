"""The maximum of Gaussian fields: a model in which low and high values may differ in continuity.

- model.py has the model and its transform of grades, and distribution.py the distribution of a maximum.
- fitting.py fits the model to indicator variograms, with fit_data.py, fit_parameters.py and fit_objective.py.
- likelihood.py, with likelihood_pairs.py and likelihood_parameters.py, is the pairwise likelihood that
  mining/max_gaussian_fit.py maximizes.
- gibbs.py draws the fields at the data, and cosimulation.py then simulates them at the targets.
"""
