"""One call of each public function that takes a user's columns. test_every_function.py repeats it with awkward input.

To add a function, add a line to `CALLS` that takes each column from `d`, a `Columns` of awkward_columns.py. Pass every
argument that has a row for each sample, target or node, and the first argument first. The tests to run follow from
the columns that the line uses. A function that takes no such column goes in `TAKES_NONE`.
"""

import numpy as np
import pandas as pd
from awkward_columns import GRID

import pygslib_lite as gs

MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (90, 50, 30), (30, 0, 0))])
LMC = gs.Model([gs.Nugget(np.eye(2) / 10), gs.Spherical([[0.9, 0.3], [0.3, 0.5]], 70)], names=["cu", "au"])
ASSAY_LMC = gs.Model([gs.Nugget(np.eye(3) / 10), gs.Spherical(np.eye(3) / 5 + 0.5, 70)])
MAXIMUM = gs.MaxGaussian([[0, 0.2], [0.1, 0]], [LMC, LMC])
ONE_MAXIMUM = gs.MaxGaussian([0, 0], [MODEL, MODEL])
SEARCH = gs.Search(200, max_data=8)
BY_HOLE = gs.Search(200, max_data=8, max_per_hole=2)
TETRAHEDRON = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
SOLID = gs.Mesh([[0, 0, 0], [150, 0, 0], [0, 60, 0], [0, 0, 50]], TETRAHEDRON)
CLASSES = [gs.ResourceClass("oxide", column="domain"), gs.ResourceClass("rest")]
LAGS = {"lag": 20, "lag_count": 3}


def simulate(xyz, values, targets):
    return gs.tbsim(xyz, values, targets, MODEL, SEARCH, realizations=3, seed=1, lines=10)


def fitted_means(xyz, values, **options):
    return gs.fit_max_gaussian_likelihood(xyz, values, angles=0, minimum=False, check=False, **options).means


def written(write, name, *arguments, **options):
    write(name, *arguments, **options)
    return pd.read_csv(name) if name.endswith(".csv") else gs.read_geoeas(name)


#: By public name. A second call of a function has a space and a remark after the name.
CALLS = {
    "MaxGaussian.cdf": lambda d: MAXIMUM.cdf(d.both),
    "MaxGaussian.indicator_variogram": lambda d: ONE_MAXIMUM.indicator_variogram(d.lags, 0.5),
    "MaxGaussian.transform": lambda d: MAXIMUM.transform(d.both, weights=d.weights, xyz=d.xyz).scores,
    "MaxScores.inverse": lambda d: ONE_MAXIMUM.transform([1.0, 2, 3]).inverse(d.cu),
    "Mesh": lambda d: gs.Mesh(d.targets[:4], TETRAHEDRON).volume,
    "Mesh.contains": lambda d: SOLID.contains(d.xyz),
    "Mesh.crossings": lambda d: SOLID.crossings(d.targets, d.ends),
    "Mesh.height": lambda d: SOLID.height(d.xyz),
    "Model.variogram": lambda d: MODEL.variogram(d.lags),
    "NormalScores": lambda d: gs.NormalScores(d.cu, weights=d.weights, xyz=d.xyz).scores,
    "NormalScores.inverse": lambda d: gs.NormalScores([1, 2, 3]).inverse(d.cu),
    "NormalScores.transform": lambda d: gs.NormalScores([1, 2, 3], limits=(0, 99)).transform(d.cu),
    "accuracy": lambda d: gs.accuracy(realizations=simulate(None, None, d.xyz), true=d.cu),
    "assays_from_minerals": lambda d: gs.assays_from_minerals(d.minerals),
    "auto_fit_model": lambda d: gs.auto_fit_model(d.xyz, d.cu, [gs.Nugget, gs.Spherical]).angles,
    "cap": lambda d: gs.cap(d.cu, {"oxide": 1.2, "sulphide": 1.5}, domains=d.rock, weights=d.weights),
    "check_holes": lambda d: gs.check_holes(d.collars, None, d.intervals)[["hole", "depth"]],
    "change_of_support": lambda d: gs.change_of_support(d.cu, MODEL, (5, 5), [1, 1.5], weights=d.weights),
    "check_gaussianity": lambda d: gs.check_gaussianity(d.xyz, d.cu, weights=d.weights, **LAGS),
    "classify": lambda d: gs.classify(pd.DataFrame({"domain": d.rock}), CLASSES).to_numpy(),
    "cluster_units": lambda d: gs.cluster_units(
        d.xyz, d.both, units=2, method="distance", categories=d.rock, subsamples=1
    ),
    "cluster_units with a model": lambda d: gs.cluster_units(d.xyz, d.both, LMC, units=2, subsamples=1),
    "cokrige": lambda d: gs.cokrige(d.xyz, d.both, d.targets, LMC, BY_HOLE, holes=d.holes, mask=d.target_mask),
    "cokrige collocated": lambda d: gs.cokrige(d.xyz, d.both, d.targets, LMC, mean=[1, 1], collocated=d.target_drift),
    "cokrige on a grid": lambda d: gs.cokrige(d.xyz, d.both, GRID, LMC, mean=[1, 1], collocated=d.node_values),
    "cokrige_leach": lambda d: gs.cokrige_leach(
        d.xyz, d.assays, d.targets, ASSAY_LMC, BY_HOLE, way="assays", weights=d.weights, holes=d.holes
    ),
    "compare_leach_ways": lambda d: gs.compare_leach_ways(
        d.xyz, d.assays, ASSAY_LMC, BY_HOLE, weights=d.weights, holes=d.holes
    ),
    "composite": lambda d: gs.composite(d.collars, None, d.intervals, length=10, variables=["cu"], domain="rock"),
    "contact_analysis": lambda d: gs.contact_analysis(d.xyz, d.cu, d.rock, distance=60, bins=2),
    "cross_validate": lambda d: gs.cross_validate(d.xyz, d.cu, MODEL, BY_HOLE, holes=d.holes, external_drift=d.drift),
    "cross_validate local means": lambda d: gs.cross_validate(
        d.xyz, d.cu, MODEL, SEARCH, local_mean=d.drift, error_variance=d.weights
    ),
    "cross_validate two": lambda d: gs.cross_validate(d.xyz, d.both, LMC, SEARCH),
    "decluster": lambda d: gs.decluster(d.xyz, d.cu, sizes=30),
    "decluster nearest": lambda d: gs.decluster(d.xyz, d.cu, method="nearest", grid=GRID, mask=d.mask),
    "derived_grade": lambda d: gs.derived_grade(d.both, {"cu": 1, "au": 0.5}).to_numpy(),
    "desurvey": lambda d: gs.desurvey(d.collars, None, d.holes, d.weights),
    "domain_statistics": lambda d: gs.domain_statistics(d.cu, d.rock, weights=d.weights),
    "estimate_blocks": lambda d: gs.estimate_blocks(
        d.xyz, d.cu, d.targets, MODEL, BY_HOLE, holes=d.holes, mask=d.target_mask
    ),
    "gaussian_indicator_variogram": lambda d: gs.gaussian_indicator_variogram(MODEL, 0.5, d.lags),
    "grade_tonnage": lambda d: gs.grade_tonnage(d.cu, [1, 1.5], tonnes=d.weights),
    "grade_tonnage on a grid": lambda d: gs.grade_tonnage(d.realizations, [1], tonnes=d.node_weights, grid=GRID),
    "grid_variogram": lambda d: gs.grid_variogram(GRID, d.node_values, lag_count=1),
    "imok": lambda d: gs.imok(
        d.xyz,
        d.cu,
        d.targets,
        threshold=1,
        indicator_model=MODEL,
        above_model=MODEL,
        below_model=MODEL,
        search=BY_HOLE,
        holes=d.holes,
    ),
    "indicator_krige": lambda d: gs.indicator_krige(
        d.xyz, d.cu, d.targets, [1, 1.5], MODEL, BY_HOLE, holes=d.holes, mask=d.target_mask
    ),
    "indicator_krige soft": lambda d: gs.indicator_krige(
        d.xyz, d.cu, GRID, [1], MODEL, SEARCH, soft=(d.targets, d.target_shares)
    ),
    "indicator_variograms": lambda d: gs.indicator_variograms(d.xyz, d.cu, weights=d.weights, **LAGS),
    "flag_domains": lambda d: gs.flag_domains(d.xyz, {"ore": SOLID}),
    "hole_spacing": lambda d: gs.hole_spacing(d.xyz, d.holes, d.targets),
    "resource_table": lambda d: gs.resource_table(pd.DataFrame({"cu": d.cu, "tonnes": 10.0}), {"cu": "%"}, [0, 1]),
    "fit_max_gaussian_likelihood": lambda d: fitted_means(d.xyz, d.both, weights=d.weights, holes=d.holes),
    "vote_units": lambda d: gs.vote_units(d.xyz, d.rock),
    "infer_holes": lambda d: gs.infer_holes(d.xyz, 6),
    "jackknife": lambda d: gs.jackknife(d.xyz, d.cu, simulate, holes=d.holes, folds=2, seed=d.seed),
    "joint_probability": lambda d: gs.joint_probability(d.realizations, above=[1], grid=GRID),
    "judge_units": lambda d: gs.judge_units(d.xyz, d.both, d.rock, logged=d.holes),
    "krige": lambda d: gs.krige(
        d.xyz, d.cu, d.targets, MODEL, BY_HOLE, holes=d.holes, external_drift=(d.drift, d.target_drift)
    ),
    "krige on a grid": lambda d: gs.krige(d.xyz, d.cu, GRID, MODEL, SEARCH, local_mean=(d.drift, d.node_values)),
    "krige with errors": lambda d: gs.krige(
        d.xyz, d.cu, d.targets, MODEL, error_variance=d.weights, mask=d.target_mask
    ),
    "krige with a mask": lambda d: gs.krige(d.xyz, d.cu, GRID, MODEL, SEARCH, mask=d.mask),
    "kriging_weights": lambda d: gs.kriging_weights(
        d.xyz, d.cu, d.targets, MODEL, BY_HOLE, holes=d.holes, error_variance=d.weights, chosen=d.target_mask
    ),
    "localized_uniform_conditioning": lambda d: gs.localized_uniform_conditioning(
        gs.uniform_conditioning([1, 2, 6], MODEL, (5, 5), 0, [2, 4]), d.cu, panel_of_block=d.weights // 1
    ),
    "match_distribution": lambda d: gs.match_distribution(
        d.cu, d.target_drift, weights=d.weights, target_weights=d.target_shares, variances=d.drift
    ),
    "match_distribution on a grid": lambda d: gs.match_distribution(
        d.mask * 1, [0, 1, 1], grid=GRID, window=(1, 1, 1), seed=d.seed
    ),
    "maxsim": lambda d: (
        gs.maxsim(
            d.xyz, d.both, d.targets, MAXIMUM, SEARCH, seed=d.seed, lines=10, sweeps=2, grades=True, weights=d.weights
        ).values
    ),
    "mik": lambda d: gs.mik(
        d.xyz, d.cu, d.targets, MODEL, BY_HOLE, [1], weights=d.weights, holes=d.holes, mask=d.target_mask
    ),
    "simulate_blocks": lambda d: (
        gs.simulate_blocks(
            d.xyz,
            d.cu,
            GRID,
            BY_HOLE,
            model=MODEL,
            realizations=2,
            seed=d.seed,
            weights=d.weights,
            holes=d.holes,
            mask=d.mask,
        ).values
    ),
    "minerals_from_assays": lambda d: gs.minerals_from_assays(d.assays),
    "mixture_units": lambda d: gs.mixture_units(d.xyz, d.cu, units=2, seed=d.seed, chains=2, iterations=20),
    "multi_gaussian": lambda d: gs.multi_gaussian(
        gs.krige(d.xyz, np.ones(48), d.targets, MODEL, mean=0), gs.NormalScores([1, 2, 3]), 2
    ),
    "neighbourhood_analysis": lambda d: gs.neighbourhood_analysis(
        d.xyz, d.cu, d.targets, MODEL, BY_HOLE, block_size=10, radii=[], holes=d.holes, mask=d.target_mask
    ),
    "plot_change_of_support": lambda d: gs.plot_change_of_support(
        gs.change_of_support([1, 2], MODEL, (5, 5), [1, 1.5]), {"Kriged": d.cu}, tonnes=d.weights
    ),
    "plot_histogram": lambda d: gs.plot_histogram(d.cu, weights=d.weights, bins=4),
    "plot_histogram_reproduction": lambda d: gs.plot_histogram_reproduction(np.eye(3), d.cu, weights=d.weights),
    "plot_probability": lambda d: gs.plot_probability(d.cu, weights=d.weights),
    "plot_qq": lambda d: gs.plot_qq(d.cu, d.target_drift, first_weights=d.weights, second_weights=d.target_shares),
    "plot_samples": lambda d: gs.plot_samples(d.xyz, d.cu),
    "plot_scatter": lambda d: gs.plot_scatter(d.cu, d.drift, weights=d.weights, shade=d.weights),
    "plot_section": lambda d: gs.plot_section(GRID, d.node_values, samples=(d.xyz, d.cu)),
    "plot_solubility": lambda d: gs.plot_solubility(d.assays, domains=d.rock),
    "plot_thresholds": lambda d: gs.plot_thresholds(d.xyz, d.cu, [1, 1.5], weights=d.weights, lag=20),
    "plot_units": lambda d: gs.plot_units(d.cu, d.rock),
    "plot_variogram_reproduction": lambda d: gs.plot_variogram_reproduction(
        d.realizations, MODEL, grid=GRID, lag_count=1
    ),
    "principal_units": lambda d: gs.principal_units(d.xyz, d.cu, {"rock": d.rock}, units=2, seed=d.seed),
    "rank_searches": lambda d: gs.rank_searches(d.xyz, d.cu, MODEL, [SEARCH, BY_HOLE], holes=d.holes),
    "reblock": lambda d: gs.reblock(d.realizations, (2, 1, 2), grid=GRID),
    "regress_assays": lambda d: gs.regress_assays(d.assays, weights=d.weights),
    "rotate_coordinates": lambda d: gs.rotate_coordinates(d.xyz, 30),
    "sgsim": lambda d: gs.sgsim(d.xyz, d.cu, GRID, MODEL, SEARCH, seed=d.seed, mask=d.mask),
    "sgsim local_mean": lambda d: gs.sgsim(
        d.xyz, d.cu, GRID, MODEL, SEARCH, seed=d.seed, local_mean=(d.drift, np.zeros(GRID.size))
    ),
    "sisim": lambda d: gs.sisim(
        d.xyz, d.cu, GRID, [1, 1.5], MODEL, SEARCH, weights=d.weights, seed=d.seed, mask=d.mask
    ),
    "lusim": lambda d: gs.lusim(d.xyz, d.cu, d.targets, MODEL, seed=d.seed, mask=d.target_mask),
    "gtsim": lambda d: gs.gtsim(d.target_drift, [1, 2], [0.4, 0.6]),
    "pfsim": lambda d: gs.pfsim(d.target_drift, probability=d.target_shares_table, thresholds=[1, 2], limits=(0, 9)),
    "solubility_ratios": lambda d: gs.solubility_ratios(d.assays, d.rock, weights=d.weights).to_frame(),
    "summarize_distributions": lambda d: gs.summarize_distributions(
        d.target_shares_table, [1, 2], limits=(-2000, 9), middle="table", reference=d.cu, reference_weights=d.weights
    ),
    "summarize_realizations": lambda d: gs.summarize_realizations(d.realizations, grid=GRID),
    "summarize_realizations at points": lambda d: gs.summarize_realizations(simulate(None, None, d.targets)),
    "swaths": lambda d: gs.swaths(
        {"samples": (d.xyz, d.cu, d.weights), "blocks": (GRID, d.node_values)}, axis="x", width=25
    ),
    "tbsim": lambda d: gs.tbsim(
        d.xyz, d.both, d.targets, LMC, BY_HOLE, seed=d.seed, lines=10, holes=d.holes, mask=d.target_mask
    ),
    "uniform_conditioning": lambda d: gs.uniform_conditioning(
        d.cu, MODEL, (5, 5), [1, 1.5], d.target_drift, weights=d.weights, panel_variance=0.05
    ),
    "units_to_blocks": lambda d: gs.units_to_blocks(
        d.xyz, d.rock, d.targets, model=MODEL, search=BY_HOLE, holes=d.holes
    ),
    "variogram": lambda d: gs.variogram(d.xyz, d.cu, holes=d.holes, lag=5, lag_count=3),
    "surface_angles": lambda d: gs.surface_angles(SOLID, d.xyz, radius=20),
    "variogram_map": lambda d: gs.variogram_map(d.xyz, d.cu, lag=30, lag_count=2),
    "variogram_map on a grid": lambda d: gs.variogram_map(GRID, d.node_values, lag=25, lag_count=2),
    "write_blocks": lambda d: written(gs.write_blocks, "blocks.csv", GRID, {"cu": d.node_values}),
    "write_geoeas": lambda d: written(gs.write_geoeas, "samples.dat", {"cu": d.cu, "weight": d.weights}),
    "write_geoeas on a grid": lambda d: written(gs.write_geoeas, "blocks.dat", {"cu": d.node_values}, grid=GRID),
}

#: The public functions, methods and classes that take no column of a user's table. Classes of results are not listed.
TAKES_NONE = {
    "Cubic",
    "Direction",
    "ExperimentalVariogram",
    "Exponential",
    "Gaussian",
    "Grid",
    "Grid.axes",
    "Grid.coordinates",
    "HoleEffect",
    "MaxGaussian",
    "MaxGaussian.quantile",
    "Mesh.fractions",
    "Model",
    "Model.to_par",
    "Nugget",
    "Power",
    "PrincipalUnits.lagged_scatter",
    "ResourceClass",
    "Search",
    "Spherical",
    "Structure",
    "Structure.holding",
    "block_fractions",
    "convert_angles",
    "estimate_resource",
    "sensitivity",
    "fit_max_gaussian",
    "fit_model",
    "gammabar",
    "locate_blocks",
    "plot_accuracy",
    "plot_contact",
    "plot_dendrogram",
    "plot_gaussianity",
    "plot_grade_tonnage",
    "plot_indicator_variograms",
    "plot_neighbourhood_analysis",
    "drill_spacing_study",
    "plot_swaths",
    "plot_variogram",
    "plot_variogram_map",
    "read_datamine",
    "read_geoeas",
    "read_mesh",
    "read_model",
    "read_store",
    "run",
    "sample_data",
    "sample_file",
    "set_threads",
    "sub_blocks",
    "write_model",
}
