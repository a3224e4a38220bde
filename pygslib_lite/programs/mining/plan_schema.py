"""Every key of a plan, by table. The readers, `check` and the plan reference in the docs all take them from here."""

from __future__ import annotations

from typing import NamedTuple

#: The default of a key that must be given.
REQUIRED = "required"


class Key(NamedTuple):
    """One key: a value that it might have, in TOML; what it means; and in words, what holds without it."""

    example: str
    meaning: str
    default: str = ""


class Table(NamedTuple):
    """One kind of table: its header in a plan, a note for the reference, and its keys."""

    header: str
    note: str
    keys: dict[str, Key]

    @property
    def required(self) -> set[str]:
        """The keys that must be given."""
        return {name for name, key in self.keys.items() if key.default == REQUIRED}

    @property
    def optional(self) -> set[str]:
        """The keys that may be left out."""
        return self.keys.keys() - self.required


_SEARCHES = "[{ radii = [90, 60, 30] }]"
_TEXT_KEYS = {
    "decimal": Key('","', "decimal mark", "detected"),
    "encoding": Key('"cp1251"', "encoding of the files", "detected"),
}

TOP = Table(
    "",
    "These come before the first table.",
    {
        "version": Key("1", "version of the plan's format", REQUIRED),
        "format": Key('"pygslib-lite plan"', "kind of file"),
        "title": Key('"North pit"', "title of the report", "the file's name"),
        "length_unit": Key('"ft"', "unit of every length", '`"m"`'),
    },
)
DATA = Table(
    "[data]",
    "It needs `grades`, or `grade` and `unit`. The samples are a file of points or drill-hole tables, with the keys "
    "of one of the next two sections. Columns go by name, in any case, or by number.",
    {
        "grade": Key('"cu"', "column of the grade"),
        "unit": Key('"%"', "unit of the grade"),
        "grades": Key('{ cu = "%", au = "g/t" }', "columns of the grades, and their units"),
        "domain": Key('"rock"', "column of the samples' domains", "solids, or one domain"),
        "missing": Key('[-99, "NS"]', "codes of a missing grade", "-999"),
        "below_detection": Key('"half"', "what an assay such as <0.01 becomes", '`"error"`'),
        "above_detection": Key('"limit"', "what an assay such as >10 becomes", '`"error"`'),
        **_TEXT_KEYS,
    },
)
POINTS = Table(
    "[data]",
    "For a file of points, such as composites. Without a `hole`, a `hole_step` a little over the composites' length "
    "infers the holes.",
    {
        "file": Key('"samples.csv"', "file of samples", REQUIRED),
        **{axis: Key(f'"{axis}"', f"column of {axis}", REQUIRED) for axis in "xyz"},
        "hole": Key('"bhid"', "column of the holes"),
        "hole_step": Key("5.1", "longest step between samples of one hole", "holes are not inferred"),
    },
)
DRILL_HOLES = Table(
    "[data]",
    "For drill-hole tables. [Drill holes](drill-holes.md) has the choices.",
    {
        "collars": Key('"collars.csv"', "file of collars", REQUIRED),
        "assays": Key('"assays.csv"', "file of assays", REQUIRED),
        "length": Key("5", "length of a composite", REQUIRED),
        "surveys": Key('"surveys.csv"', "file of surveys", "the collars' directions"),
        "intervals": Key('["rock.csv"]', "further files of from-to intervals"),
        "columns": Key('{ hole = "Sondaje" }', "names of the drill-hole columns", "the usual names"),
        "down": Key('"negative"', "sign of a downward dip", "the sign of all the dips"),
        "min_recovery": Key("0.7", "least assayed share of a composite", "0.5"),
        "unassayed": Key('"zero"', "what a blank grade becomes", "left out, with a warning"),
        "residual": Key('"merge"', "what becomes of a composite under half the length", '`"keep"`'),
    },
)
GRID = Table(
    "[grid]",
    "The blocks.",
    {
        "shape": Key("[40, 30, 12]", "blocks along x, y, z", REQUIRED),
        "origin": Key("[5, 5, 5]", "centre of the first block", REQUIRED),
        "spacing": Key("[10, 10, 10]", "size of a block", REQUIRED),
        "azimuth": Key("30", "direction of the grid's y axis", "0"),
        "discretization": Key("[3, 3, 2]", "points per block along x, y, z", "4, 4, 2"),
        "file": Key('"geology.csv"', "file with a record for each block"),
        "domain": Key('"rock"', "column of the blocks' domains", "solids, or the nearest sample's"),
        "reach": Key("100", "farthest that a block takes a sample's domain", "no limit"),
        "fraction": Key('"share"', "share of each block that counts", "1"),
        "density": Key("2.7", "density, t/m3", "each domain's"),
        "topography": Key('"ground.obj"', "surface above which nothing counts"),
        "sub_blocks": Key("[4, 4, 4]", "sub-blocks per block along x, y, z", "none"),
        **_TEXT_KEYS,
    },
)
DOMAIN = Table(
    "[domain.LABEL]",
    "`[defaults]` takes the same keys, except `name` and `solid`, for every domain. Without it, only the domains that "
    "have a table are estimated. Each [method](estimation.md#methods) takes its own keys.",
    {
        "name": Key('"core"', "name of the domain", "its label"),
        "solid": Key('"core.obj"', "solid that holds the domain"),
        "density": Key("2.7", "density, t/m3", "the grid's"),
        "method": Key('"simple"', "method of estimation", '`"ordinary"`'),
        "passes": Key(_SEARCHES, "searches, tried in order", "required, here or in `[defaults]`"),
        "candidates": Key(_SEARCHES, "searches to compare"),
        "cap": Key("2.5", "top cut of the grades", "none"),
        "soft": Key("{ halo = 20 }", "other domains whose samples serve, and from how far", "hard boundaries"),
        "model": Key('"core.toml"', "variogram model", '`"fit"`'),
        "mean": Key("0.6", "mean of simple kriging", "the declustered one"),
        "power": Key("3", "power of the inverse distance", "2"),
        "high_grade": Key("[2.0, [30, 20, 10]]", "grade above which samples reach less far, and how far"),
        "correct_negative_weights": Key("true", "whether negative weights become 0", "`false`"),
        "orientation": Key('"wall.obj"', "surface that the anisotropy follows"),
        "orientation_azimuth": Key("30", "direction of the major axis on that surface", "down the dip"),
        "orientation_radius": Key("50", "distance over which its normals are smoothed"),
        "threshold": Key("0.25", "grade that parts the two populations"),
        "indicator_model": Key('"fit"', "variogram model of the indicator", '`"fit"`'),
        "above_model": Key('"fit"', "variogram model above the threshold", '`"fit"`'),
        "below_model": Key('"fit"', "variogram model below the threshold", '`"fit"`'),
        "above_passes": Key(_SEARCHES, "searches above the threshold", "`passes`"),
        "below_passes": Key(_SEARCHES, "searches below the threshold", "`passes`"),
        "below_grade": Key("0", "fixed grade below the threshold", "it is kriged"),
        "thresholds": Key("[0.2, 0.5, 1]", "grades at which indicators are kriged", "12 quantiles"),
        "indicator_models": Key('["low.toml", "fit", "fit"]', "variogram model of each threshold", "`indicator_model`"),
    },
)
SEARCH = Table(
    "",
    "Each entry of `passes` and `candidates`, and the `search` of `[simulation]`, is an inline table of these keys.",
    {
        "radii": Key("[90, 60, 30]", "radii along the major, minor and third axes", REQUIRED),
        "angles": Key("[30, -10, 0]", "azimuth, dip and plunge", "0, 0, 0"),
        "min_data": Key("6", "fewest samples", "1"),
        "max_data": Key("24", "most samples", "32"),
        "max_per_octant": Key("4", "most samples from an octant", "no limit"),
        "max_per_hole": Key("5", "most samples from a hole", "no limit"),
        "min_octants": Key("3", "fewest octants with a sample", "0"),
        "min_holes": Key("2", "fewest holes", "0"),
        "high_grade": Key("[2.0, 30]", "grade above which samples reach less far, and how far", "the domain's"),
    },
)
CLASS = Table(
    "[[class]]",
    "One for each [class](estimation.md#classes). A block takes the first whose conditions it meets.",
    {
        "name": Key('"Indicated"', "name of the class", REQUIRED),
        "holes": Key("3", "number of nearest holes"),
        "distance": Key("55", "greatest mean distance to those holes"),
        "pass": Key("2", "last pass of the class"),
        "slope": Key("0.8", "least slope of regression"),
        "error": Key("0.15", "greatest error of the production volume, by simulation"),
        "solid": Key('"measured.stl"', "solid that holds the class"),
        "column": Key('"zone"', "column that decides the class"),
        "one_of": Key('["A", "B"]', "labels that the column may have"),
        "least": Key("0", "least value of the column"),
        "most": Key("50", "greatest value of the column"),
    },
)
SIMULATION = Table(
    "[simulation]",
    "Even when empty, it adds the [uncertainty](uncertainty.md#in-a-plan) of the statement.",
    {
        "realizations": Key("100", "number of realizations", "50"),
        "seed": Key("7", "random seed", "1"),
        "discretization": Key("[3, 3, 2]", "points per block along x, y, z", "the grid's"),
        "search": Key("{ radii = 200 }", "search of the conditioning", "each domain's last pass"),
        "model": Key('{ core = "max-gaussian" }', "models of the normal scores, by domain", '`"fit"`'),
        "production_volume": Key("[5, 5, 2]", "blocks along x, y, z that one period mines", "one block"),
        "spacings": Key("[25, 50, [50, 100]]", "drill patterns to try", "no study"),
        "length": Key("5", "length of a composite", "the plan's"),
        "tolerance": Key("0.1", "acceptable error of a production volume", "0.15"),
        "truths": Key("20", "number of realizations to drill", "10"),
    },
)
RECOVERY = Table(
    "[recovery]",
    "It adds the resource that [selection within blocks](estimation.md#selection-within-blocks) would recover.",
    {"selective_unit": Key("[5, 5, 5]", "size of the unit of selection", REQUIRED)},
)
NEIGHBOURHOOD_ANALYSIS = Table(
    "[neighbourhood_analysis]",
    "It varies each domain's last pass, as [that function](kriging.md#choosing-the-block-and-the-search) does. An "
    "empty table takes its defaults.",
    {
        "block_sizes": Key("[10, 20, 40]", "block sizes to compare"),
        "max_data": Key("[8, 16, 32]", "numbers of samples to compare"),
        "radii": Key("[50, 100, 200]", "search radii to compare"),
        "discretizations": Key("[[2, 2, 1], [4, 4, 2]]", "discretizations to compare"),
        "blocks": Key("200", "number of blocks to study", "500"),
    },
)
OUTPUT = Table(
    "[output]",
    "What is reported, and the [files](estimation.md#outputs) that it goes to.",
    {
        "cutoff": Key("0.4", "cutoff of the headline", "0"),
        "cutoffs": Key("[0, 0.4, 0.8]", "cutoffs of the grade-tonnage table", "chosen from the samples"),
        "cutoff_on": Key('"CuEq"', "grade that the cutoffs apply to", "the first"),
        "within": Key('"pit.dxf"', "pit or stope inside which blocks are reported", "every block"),
        "majority_filter": Key("true", "whether isolated blocks take their neighbours' class", "`false`"),
        "report": Key('"north.html"', "output file of the report", '`"report.html"`'),
        "blocks": Key('["b.csv", "b.dm"]', "output files of blocks", '`"blocks.csv"`'),
        "block_columns": Key('"full"', "layout of the files of blocks", '`"brief"` for a plain plan'),
        "only_domains": Key("true", "whether those files leave out the blocks of no domain", "`false`"),
        "tables": Key('"resource.xlsx"', "output files of the resource table"),
        "composites": Key('"composites.csv"', "output files of the composites"),
        "uncertainty": Key('"p10-p90.csv"', "output files of P10, P50 and P90"),
        "recoverable": Key('"recovered.csv"', "output files of the recoverable resource"),
        "recoverable_blocks": Key('"panels.csv"', "output files of each block's recoverable resource"),
        "localized": Key('"units.csv"', "output files of the selective units"),
        "sensitivity": Key('"mistakes"', "output files of the sensitivity study", '`"sensitivity"`'),
        "store": Key('"run"', "folder from which a run resumes"),
    },
)
SENSITIVITY = Table(
    "[sensitivity]",
    "For the study of [the cost of mistakes](estimation.md#the-cost-of-mistakes).",
    {
        "truths": Key("10", "number of simulated truths", "5"),
        "seed": Key("7", "random seed", "1"),
        "variograms": Key('"refitted"', "whether variograms are fitted anew to each truth", '`"frozen"`'),
        "merge": Key('["core", "halo"]', "two domains to try as one", "the most alike of the four largest"),
        "usual_mistakes": Key("false", "whether the nine usual mistakes are made", "`true`"),
    },
)
MISTAKE = Table(
    "[[sensitivity.mistake]]",
    "One for each [mistake of your own](estimation.md#your-own-mistakes). It also takes a domain's keys.",
    {
        "name": Key('"a poor laboratory"', "name of the mistake", REQUIRED),
        "laboratory_error": Key("0.4", "largest relative error of a grade", "0"),
        "laboratory_bias": Key("-0.05", "relative error of every grade", "0"),
        "holes_left_out": Key("0.3", "share of the holes, the poorest, that is left out", "0"),
        "merge": Key('["core", "halo"]', "domains that become the first of them"),
        "domain": Key("{ core = { cap = 9 } }", "keys that change in one domain"),
    },
)

#: Every kind of table, under its heading in the reference.
SECTIONS = {
    "The first lines": TOP,
    "`[data]`": DATA,
    "`[data]` from points": POINTS,
    "`[data]` from drill holes": DRILL_HOLES,
    "`[grid]`": GRID,
    "`[defaults]` and `[domain.LABEL]`": DOMAIN,
    "A search": SEARCH,
    "`[derived]`": Table("[derived]", "Each key names a weighted sum of grades: `CuEq = { cu = 1, au = 0.7 }`.", {}),
    **{
        f"`{table.header}`": table
        for table in (CLASS, SIMULATION, RECOVERY, NEIGHBOURHOOD_ANALYSIS, OUTPUT, SENSITIVITY, MISTAKE)
    },
}


def meaning(table: str, key: str) -> str | None:
    """What a key means in the table of a dotted name, such as `grid` or `domain.core`. None if it is unknown."""
    tables = [own for own in SECTIONS.values() if own.header.strip("[]") == table]
    for own in (*tables, DOMAIN):
        if key in own.keys:
            return own.keys[key].meaning
    return None


def reference() -> str:
    """The keys as sections of Markdown."""
    lines = []
    for heading, table in SECTIONS.items():
        lines += [f"## {heading}", "", table.note, ""]
        if table.keys:
            lines += ["| key, with an example | meaning | default |", "|---|---|---|"]
            lines += [
                f"| `{name} = {key.example}` | {key.meaning} | {key.default} |" for name, key in table.keys.items()
            ]
            lines.append("")
    return "\n".join(lines)
