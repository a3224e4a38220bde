"""The leachability of copper from sequential assays, after Rojas Riveros (2020).

`minerals` converts between assays and sulphides, and `regression` relates them. `solubility` and `principal_units`
describe the geology. For estimates, `one_unit` picks a unit's samples and targets, `study` prepares the samples,
`model` fits their coregionalization, and `ways` cokriges them; `estimation` and `comparison` are the public functions
over those.
"""
