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
    "io.frames": ["read_geoeas", "write_geoeas"],
    "io.models": ["read_model", "write_model"],
    "kriging.cokriging": ["cokrige"],
    "kriging.distributions": ["summarize_distributions"],
    "kriging.indicator": ["indicator_krige"],
    "kriging.univariate": ["krige"],
    "kriging.validation": ["cross_validate"],
    "model": ["Cubic", "Exponential", "Gaussian", "HoleEffect", "Model", "Nugget", "Power", "Spherical"],
    "plots.distributions": ["plot_histogram", "plot_probability", "plot_qq", "plot_scatter"],
    "plots.maps": ["plot_samples", "plot_section"],
    "plots.variograms": ["plot_variogram", "plot_variogram_map"],
    "programs": ["run"],
    "search": ["Search"],
    "transforms.coordinates": ["rotate_coordinates"],
    "transforms.declustering": ["decluster"],
    "transforms.matching": ["match_distribution"],
    "transforms.normal_scores": ["NormalScores"],
    "variography.experimental": ["Direction", "ExperimentalVariogram", "grid_variogram", "variogram"],
    "variography.fitting": ["fit_model"],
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
