"""The programs that run parameter files, in a folder for each family.

Each program's module has a `SCHEMA`, and a `run` that reads, calls a method and writes. `registry.py` lists them.
"""
