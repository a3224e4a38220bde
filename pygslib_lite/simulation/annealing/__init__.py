"""The optimizers behind histsmth, scatsmth, sasim and anneal. The first three share schedule.py."""
