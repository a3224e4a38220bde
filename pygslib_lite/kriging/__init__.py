"""Kriging of every kind, on one kernel.

The public functions are in univariate.py, cokriging.py, indicator.py and validation.py. Beneath them, job.py prepares
the data with samples.py, sweep.py feeds the targets to the engine, and diagnostics.py warns of trouble.
"""
