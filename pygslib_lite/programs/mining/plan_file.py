"""Reading an estimation plan: a versioned TOML file, and the tables that it names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.labels import Labels, label_of
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine.neighbours import UNLIMITED_RADIUS
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about, counted, noted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.io import blocks as block_files
from pygslib_lite.io import files
from pygslib_lite.io.frames import read_geoeas
from pygslib_lite.io.models import model_from, read_model, read_toml, require_keys
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.table import Options
from pygslib_lite.mining.drill_holes.inference import infer_holes
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.passes import METHODS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.mining.estimation.study import MODELS, Blocks, Recipe, Samples, Study
from pygslib_lite.model import Model
from pygslib_lite.programs.common.inputs import labels_in_a_file
from pygslib_lite.search import Search

VERSION = 1
_ALL = "all"  # the one domain of data without a domain column
_SEARCH_KEYS = {"angles", "min_data", "max_data", "max_per_octant", "max_per_hole", "min_octants", "min_holes"}
_COMMON_KEYS = {"name", "method", "passes", "cap", "soft", "density", "candidates"}
_METHOD_KEYS = {
    "ordinary": {"model"},
    "simple": {"model", "mean"},
    "inverse_distance": {"power"},
    "nearest": set(),
    "imok": {*MODELS["imok"], "threshold", "below_grade", "above_passes", "below_passes"},
}


def read_plan(path: Path, options: Options) -> Plan:
    document = read_toml(path, "plan", VERSION)
    with noted() as notes, about(str(path), warnings=False):
        plan = _Reader(path, options).plan(document)
    return replace(plan, notes=tuple(notes))


class _Reader:
    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options, self.inputs = path, options, [path]
        self.sampled: list[str] = []  # the labels that have samples

    def plan(self, document: dict[str, Any]) -> Plan:
        optional = {"format", "title", "defaults", "domain", "output", "sensitivity"}
        require_keys("the plan", document, {"version", "data", "grid"}, optional)
        data, output = document["data"], document.get("output", {})
        samples = self.samples(data)
        tables = self.domain_tables(document, samples)
        recipes = {label: self.recipe(label, table, tables) for label, table in tables.items()}
        study = Study(samples, self.blocks(document["grid"], samples, tables), recipes)
        for label, recipe in recipes.items():
            searches = [search for passes in (*recipe.passes.values(), recipe.candidates) for search in passes]
            if samples.holes is None and any(search.max_per_hole or search.min_holes for search in searches):
                raise GslibError(
                    f"domain {label} has hole rules, so [data] needs `hole`, or `hole_step` to infer the holes"
                )

        require_keys("[output]", output, set(), {"blocks", "report", "cutoff", "cutoffs", "sensitivity"})
        usual = [float(f"{q:.2g}") for q in np.nanquantile(samples.grade, np.arange(1, 10) / 10)]
        cutoff = checks.number("[output] cutoff", output.get("cutoff", 0.0))
        listed = checks.floats("[output] cutoffs", output.get("cutoffs", [0.0, *usual])).ravel()
        cutoffs = tuple(sorted({cutoff, *(checks.number("[output] cutoffs", value) for value in listed)}))
        return Plan(
            _text("title", document.get("title", self.path.stem)),
            study,
            str(data["grade"]),
            checks.one_of("[data] unit", data["unit"], tuple(UNITS)),
            cutoff,
            cutoffs,
            _settings(document.get("sensitivity", {}), recipes),
            self.outputs(output),
            tuple(self.inputs),
        )

    def find(self, key: str, name: Any) -> Path:
        found = files.find(_text(key, name), self.path.parent)
        if found is None:
            raise GslibError(f"{key}: there is no file {name!r} in the working directory or beside the plan")
        self.inputs.append(found)
        return found

    def frame(self, key: str, table: dict[str, Any]) -> Any:
        options: dict[str, Any] = {name: table.get(name, value) for name, value in self.options._asdict().items()}
        return read_geoeas(self.find(key, table[key]), missing=table.get("missing", -999), **options)

    def samples(self, data: Any) -> Samples:
        common = {"domain", "missing", "below_detection", "decimal"}
        if isinstance(data, dict) and "assays" in data:
            from pygslib_lite.mining.drill_holes.compositing import composite

            needed = {"collars", "surveys", "assays", "length", "grade", "unit"}
            require_keys("[data]", data, needed, common | {"min_recovery", "columns", "down"})
            collars, surveys, assays = (self.frame(key, data) for key in ("collars", "surveys", "assays"))
            names = {
                key: _column(assays, f"[data] {key}", data[key]).name for key in ("grade", "domain") if key in data
            }
            options = {key: data[key] for key in ("length", "min_recovery", "columns", "down") if key in data}
            frame = composite(
                collars, surveys, assays, variables=[names["grade"]], domain=names.get("domain"), **options
            )
            data = {"x": "x", "y": "y", "z": "z", "hole": "hole", **names}
        else:
            require_keys("[data]", data, {"file", "x", "y", "z", "grade", "unit"}, common | {"hole", "hole_step"})
            frame = self.frame("file", data)
        if len({_column(frame, f"[data] {key}", data[key]).name for key in "xyz"}) < 3:
            raise GslibError("[data] x, y and z must be three different columns")
        x, y, z, grade = (_numbers(frame, f"[data] {key}", data[key]) for key in ("x", "y", "z", "grade"))
        xyz = checks.coordinates("[data]", np.column_stack([x, y, z]))
        domain = (
            labels_in_a_file(_column(frame, "[data] domain", data["domain"]))
            if "domain" in data
            else np.full(len(x), _ALL)
        )
        placed = ~np.isnan(xyz).any(axis=1)
        if lost := int(np.count_nonzero(~np.isnan(grade) & ~(placed & (domain != "")))):
            warn(f"{counted(lost, 'sample')} left out for a missing coordinate or domain")
        grade = np.where(placed & (domain != ""), grade, np.nan)
        if np.isnan(grade).all():
            raise GslibError("[data] has no sample with a grade, coordinates and a domain")
        if negative := int(np.count_nonzero(grade < 0)):
            warn(f"{counted(negative, 'grade')} below 0, taken as data; if that is a missing value, set [data] missing")
        xyz[~placed] = xyz[placed][0]  # unused rows keep their place, so that messages count records as the file does
        holes = hole_codes(_column(frame, "[data] hole", data["hole"]), len(x)) if "hole" in data else None
        if "hole_step" in data and holes is None:
            holes = infer_holes(xyz, data["hole_step"])
        return Samples(xyz, grade, domain, holes)

    def domain_tables(self, document: dict[str, Any], samples: Samples) -> dict[str, dict[str, Any]]:
        """With [defaults], every domain that has samples is estimated; without, only those that have a table."""
        defaults, given = document.get("defaults"), document.get("domain", {})
        every_key = _COMMON_KEYS.union(*_METHOD_KEYS.values())
        require_keys("[defaults]", {} if defaults is None else defaults, set(), every_key - {"name"})
        if not isinstance(given, dict) or (defaults is None and not given):
            raise GslibError("the plan needs [defaults], or a [domain.LABEL] table for each domain")
        given = {label_of(label): table for label, table in given.items()}
        sampled = np.unique(samples.domain[~np.isnan(samples.grade)]).tolist()
        tables = {}
        for label in dict.fromkeys([*given, *(sampled if defaults is not None else [])]):
            own = given.get(label, {})
            require_keys(f"[domain.{label}]", own, set(), every_key)
            method = own.get("method", (defaults or {}).get("method", "ordinary"))
            keys = _COMMON_KEYS | _METHOD_KEYS[checks.one_of(f"[domain.{label}] method", method, (*METHODS, "imok"))]
            tables[label] = (
                {key: value for key, value in (defaults or {}).items() if key in keys} | own | {"method": method}
            )
            require_keys(f"[domain.{label}], with the method {method!r},", tables[label], {"passes"}, keys)
        self.sampled = sampled
        return tables

    def recipe(self, label: str, table: dict[str, Any], tables: dict[str, Any]) -> Recipe:
        with about(f"[domain.{label}]", warnings=False):
            method, soft = table["method"], table.get("soft", {})
            if method == "imok" and "threshold" not in table:
                raise GslibError("imok needs a threshold")
            soft = {label_of(other): reach for other, reach in soft.items()} if isinstance(soft, dict) else soft
            require_keys("soft", soft, set(), {*tables, *self.sampled})
            keys = [key for key in MODELS.get(method, ()) if key != "below_model" or "below_grade" not in table]
            models = {key: self.model(key, table.get(key, "fit")) for key in keys}
            numbers: dict[str, Any] = {
                k: checks.number(k, table[k]) for k in ("mean", "threshold", "below_grade") if k in table
            }
            numbers |= {key: checks.number(key, table[key], above=0) for key in ("cap", "power") if key in table}
            return Recipe(
                _text("name", table.get("name", label)),
                method,
                {key: _searches(key, table[key]) for key in ("passes", "above_passes", "below_passes") if key in table},
                models,
                frozenset(key for key, model in models.items() if model is None),
                soft={d: checks.number(f"soft.{d}", reach, least=0) for d, reach in soft.items() if d != label},
                candidates=_searches("candidates", table["candidates"]) if "candidates" in table else (),
                **numbers,
            )

    def model(self, key: str, given: Any) -> Model | None:
        with about(key, warnings=False):
            model = (
                None
                if given == "fit"
                else read_model(self.find(key, given))
                if isinstance(given, str)
                else model_from(given)
            )
            if model is not None and (not isinstance(model, Model) or np.ndim(model.sill)):
                raise GslibError("it must be a variogram model of one variable")
            return model

    def blocks(self, table: Any, samples: Samples, tables: dict[str, dict[str, Any]]) -> Blocks:
        optional = {"discretization", "file", "domain", "fraction", "density", "reach"}
        require_keys("[grid]", table, {"shape", "origin", "spacing"}, optional)
        with about("[grid]", warnings=False):
            if np.shape(table["shape"]) != (3,):
                raise GslibError("shape needs three counts")
            grid = Grid(table["shape"], table["origin"], table["spacing"])
            check_memory(f"a block model of {grid.size:,} blocks", 300.0 * grid.size)
            support = Support.of(table.get("discretization", (4, 4, 2)), None, grid.spacing)
            frame = self.frame("file", table) if "file" in table else None
            if frame is not None:
                _check_order(frame, grid)

            def property_of(key: str, given: Any) -> Floats:
                named = isinstance(given, str)
                return _numbers(frame, key, given) if named else np.full(grid.size, checks.number(key, given))

            if "domain" in table:
                domain = labels_in_a_file(_column(frame, "domain", table["domain"]))
            else:
                domain = _nearest_domain(
                    grid, samples, checks.number("reach", table.get("reach", UNLIMITED_RADIUS), above=0)
                )
            fraction = property_of("fraction", table.get("fraction", 1.0))
            density = property_of("density", table["density"]) if "density" in table else np.full(grid.size, np.nan)

        if "domain" in table and self.sampled == [_ALL] and _ALL not in domain:
            raise GslibError("[grid] has a `domain`, so [data] needs one too")
        self.warn_of_unmatched(samples, domain[fraction != 0], tables)
        for label, own in tables.items():
            if label not in self.sampled and label not in domain:
                raise GslibError(
                    f"[domain.{label}]: no sample or block has that label; they have {some_of(self.sampled)}"
                )
            if "density" in own:
                density[domain == label] = checks.number(f"[domain.{label}] density", own["density"], above=0)
        domain = np.where(np.isin(domain, list(tables)) & (fraction != 0), domain, "")
        for name, wrong, rule in (
            ("fraction", ~((fraction >= 0) & (fraction <= 1)), "from 0 to 1"),
            ("density", ~((density > 0) & (density < 25)), "in t/m3, in [grid] or in their domain"),
        ):
            if len(rows := np.flatnonzero(wrong & (domain != ""))):
                value = (fraction if name == "fraction" else density)[rows[0]]
                raise GslibError(
                    f"{counted(len(rows), 'block')}, from record {rows[0] + 1}, need a {name} {rule}"
                    + ("" if np.isnan(value) else f", not {value:g}")
                )
        if not (domain != "").any():
            raise GslibError("no block lies in a domain of the plan")
        return Blocks(grid, support, domain, fraction, density)

    def warn_of_unmatched(self, samples: Samples, blocks: Labels, tables: dict[str, dict[str, Any]]) -> None:
        present = np.unique(blocks).tolist()
        for label in sorted({*present} - {*tables, ""}):
            lack = "table in the plan" if label in self.sampled else "samples"
            warn(f"domain {label} has no {lack}, so its {counted(int(np.sum(blocks == label)), 'block')} are left out")
        for label in (label for label in tables if label in self.sampled and label not in present):
            count = counted(int(np.sum((samples.domain == label) & ~np.isnan(samples.grade))), "sample")
            known = some_of([other for other in present if other])
            warn(f"domain {label} has {count} but no block; is it misspelt? The blocks have {known}")

    def outputs(self, output: dict[str, Any]) -> dict[str, list[Path]]:
        blocks = output.get("blocks", "blocks.csv")
        stem = _text("[output] sensitivity", output.get("sensitivity", "sensitivity")).removesuffix(".html")
        names = {
            "blocks": blocks if isinstance(blocks, list) else [blocks],
            "report": [output.get("report", "report.html")],
            "sensitivity": [f"{stem}.html", f"{stem}.csv"],
        }
        taken, paths = list(self.inputs), {}
        for key, given in names.items():
            with about(f"[output] {key}", warnings=False):
                for name in given:
                    taken.append(checked_output(_text(key, name), taken))
                    if key == "blocks":
                        checks.one_of("the extension", taken[-1].suffix.lower(), block_files.FORMATS)
            paths[key] = taken[len(taken) - len(given) :]
        return paths


def _text(key: str, given: Any) -> str:
    if not isinstance(given, str):
        raise GslibError(f"{key} must be text in quotation marks, not {given!r}")
    return given


def _column(frame: Any, key: str, given: Any) -> Any:
    """By name, or by number from 1."""
    if frame is None:
        raise GslibError(f"{key} names a column, so there must be a `file`")
    if type(given) is int and 1 <= given <= frame.shape[1]:
        return frame.iloc[:, given - 1]
    if not isinstance(given, str) or given not in frame:
        raise GslibError(f"{key}: there is no column {given!r}; the file has {', '.join(map(repr, frame.columns))}")
    return frame[given]


def _numbers(frame: Any, key: str, given: Any) -> Floats:
    return checks.floats(f"{key} ({given})", _column(frame, key, given)).copy()


def _check_order(frame: Any, grid: Grid) -> None:
    """A block file has a record for each block, x fastest. Where it has coordinates, they must bear that out."""
    if len(frame) != grid.size:
        raise GslibError(f"the file has {counted(len(frame), 'record')}, but the grid has {grid.size:,} blocks")
    for name in frame.columns:
        if (axis := {"x": 0, "y": 1, "z": 2, "xc": 0, "yc": 1, "zc": 2}.get(name.lower())) is not None:
            offsets = np.abs(_numbers(frame, name, name) - grid.coordinates()[:, axis])
            if len(wrong := np.flatnonzero(offsets > grid.spacing[axis] / 4)):
                raise GslibError(f"record {wrong[0] + 1} of the file is not at its block's centre; sort by z, y and x")


def _nearest_domain(grid: Grid, samples: Samples, reach: float) -> Labels:
    from scipy.spatial import KDTree

    known = ~np.isnan(samples.grade)
    nearest = KDTree(samples.xyz[known]).query(grid.coordinates(), distance_upper_bound=reach)[1]
    return np.append(samples.domain[known], "")[nearest]


def _searches(key: str, given: Any) -> tuple[Search, ...]:
    if not isinstance(given, list) or not given:
        raise GslibError(f"{key} must be a list of searches, such as [{{ radii = [100, 80, 40], max_data = 24 }}]")
    searches = []
    for number, table in enumerate(given, 1):
        require_keys(f"{key} {number}", table, {"radii"}, _SEARCH_KEYS)
        with about(f"{key} {number}", warnings=False):
            searches.append(Search(**table))
    return tuple(searches)


def _settings(table: Any, recipes: dict[str, Recipe]) -> Settings:
    require_keys("[sensitivity]", table, set(), {"truths", "seed", "variograms", "merge"})
    with about("[sensitivity]", warnings=False):
        merge = table.get("merge")
        if merge is not None and not (
            isinstance(merge, list) and len({*map(str, merge)} & {*recipes}) == len(merge) == 2
        ):
            raise GslibError("merge must be the labels of two domains")
        return Settings(
            checks.whole("truths", table.get("truths", 5), most=1000),
            checks.whole("seed", table.get("seed", 1)),
            checks.one_of("variograms", table.get("variograms", "frozen"), ("frozen", "refitted")) == "refitted",
            merge and [str(label) for label in merge],
        )


@dataclass(frozen=True)
class PlanSchema:
    """What the command line needs of a program whose parameters are a plan."""

    program: str
    writes: str
    sample = "plan.toml"
    read = staticmethod(read_plan)

    def template(self) -> str:
        return Path(__file__).with_name("plan.toml").read_text(encoding="utf-8")

    def reference(self) -> str:
        takes = "It takes a [plan](estimation.md#the-plan), not a par file."
        return f"## {self.program}\n\n{takes}\n\nOutput: {self.writes}\n"
