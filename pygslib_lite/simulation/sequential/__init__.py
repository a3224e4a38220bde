"""Sequential Gaussian simulation, and the parts that all the sequential simulators share.

The neighbours and kriging weights of a node depend on the path, and not on the simulated values. So they are found
in parallel for a chunk of the path at a time, and then applied in one cheap sweep.

- template.py orders the offsets at which a node looks for informed nodes.
- path.py finds the neighbours of each chunk.
- weights.py kriges a chunk, and applies its weights.
- concurrency.py runs several realizations at once.
- gaussian.py makes `sgsim` of these. The par programs' simulators are in gslib_compat/.
"""
