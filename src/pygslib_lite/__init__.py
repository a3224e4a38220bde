"""GSLIB-style geostatistics on a vectorised, threaded Fortran engine.

The public interface is the names in this namespace. The modules beneath it are private.
"""

from importlib import import_module
from typing import Any

# Loaded on first use, so that a program pays only for what it runs.
_MODULES = {
    "_engine": ["set_threads"],
    "angles": ["convert_angles"],
    "errors": ["GslibError", "GslibWarning"],
    "grid": ["Grid"],
    "holes": ["infer_holes"],
    "io.blocks": ["write_blocks"],
    "io.frames": ["read_geoeas", "write_geoeas"],
    "io.models": ["read_model", "write_model"],
    "io.stores": ["read_store"],
    "kriging.cokriging": ["cokrige"],
    "kriging.distributions": ["summarize_distributions"],
    "kriging.indicator": ["indicator_krige"],
    "kriging.univariate": ["krige"],
    "kriging.validation": ["cross_validate"],
    "mining.capping": ["cap", "domain_statistics"],
    "mining.contacts": ["contact_analysis"],
    "mining.drill_holes": ["composite", "desurvey"],
    "mining.imok": ["imok"],
    "mining.leach.estimation": ["cokrige_leach", "compare_leach_ways"],
    "mining.leach.minerals": ["assays_from_minerals", "minerals_from_assays", "regress_assays"],
    "mining.leach.geology": ["principal_units", "solubility_ratios"],
    "mining.passes": ["estimate_blocks", "rank_searches"],
    "mining.swaths": ["swaths"],
    "mining.units.clustering": ["cluster_units"],
    "mining.units.judging": ["judge_units", "units_to_blocks"],
    "mining.units.mixture": ["mixture_units"],
    "model": ["Cubic", "Exponential", "Gaussian", "HoleEffect", "Model", "Nugget", "Power", "Spherical"],
    "plots.domains": ["plot_contact", "plot_swaths"],
    "plots.distributions": ["plot_histogram", "plot_probability", "plot_qq", "plot_scatter"],
    "plots.gaussianity": ["plot_gaussianity", "plot_indicator_variograms"],
    "plots.leaching": ["plot_solubility"],
    "plots.maps": ["plot_samples", "plot_section"],
    "plots.realizations": [
        "plot_accuracy",
        "plot_grade_tonnage",
        "plot_histogram_reproduction",
        "plot_variogram_reproduction",
    ],
    "plots.thresholds": ["plot_thresholds"],
    "plots.units": ["plot_dendrogram", "plot_units"],
    "plots.variograms": ["plot_variogram", "plot_variogram_map"],
    "programs": ["run"],
    "search": ["Search"],
    "simulation.accuracy": ["accuracy", "jackknife"],
    "simulation.gaussian": ["sgsim"],
    "simulation.max_fitting": ["fit_max_gaussian"],
    "simulation.max_model": ["MaxGaussian"],
    "simulation.maximum": ["maxsim"],
    "simulation.recovery": ["grade_tonnage", "reblock"],
    "simulation.summaries": ["joint_probability", "summarize_realizations"],
    "simulation.turning_bands": ["tbsim"],
    "transforms.coordinates": ["rotate_coordinates"],
    "transforms.declustering": ["decluster"],
    "transforms.matching": ["match_distribution"],
    "transforms.normal_scores": ["NormalScores"],
    "variography.experimental": ["Direction", "ExperimentalVariogram", "grid_variogram", "variogram"],
    "variography.fitting": ["fit_model"],
    "variography.gaussianity": ["check_gaussianity"],
    "variography.indicators": ["indicator_variograms"],
    "variography.maps": ["variogram_map"],
    "variography.theoretical": ["gammabar", "gaussian_indicator_variogram"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pygslib-lite")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
