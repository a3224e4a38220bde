"""Reads the [sensitivity] table of a plan, with the mistakes that it defines."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io.models import require_keys
from pygslib_lite.mining.estimation.own_mistakes import OwnMistake
from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_domains import METHOD_AND_SEARCH_KEYS, RecipeReader, tables_by_label
from pygslib_lite.programs.mining.plan_inputs import checked_flag, checked_text

_MOST_TRUTHS = 1000
#: The sizes of a mistake, each with the least that it may be. All are shares, and below 1.
_SIZES = {"laboratory_bias": -1.0, "laboratory_error": 0.0, "holes_left_out": 0.0}


def read_settings(table: Any, reader: RecipeReader, cutoff_grades: Collection[str]) -> Settings:
    """The [sensitivity] table. The `cutoff_grades` are those that the mistakes are made in."""
    require_keys("[sensitivity]", table, set(), plan_schema.SENSITIVITY.optional | {"mistake"})
    with about("[sensitivity]", warnings=False):
        merge = _domains_to_merge(table["merge"], reader.tables, only_two=True) if "merge" in table else None
        truths = checks.whole("truths", table.get("truths", 5), most=_MOST_TRUTHS)
        seed = checks.whole("seed", table.get("seed", 1))
        variograms = checks.one_of("variograms", table.get("variograms", "frozen"), ("frozen", "refitted"))
        usual = checked_flag("usual_mistakes", table.get("usual_mistakes", True))
        listed = table.get("mistake", [])
        if not isinstance(listed, list):
            raise GslibError("each mistake is a table under [[sensitivity.mistake]], with double brackets")
        if not (usual or listed):
            raise GslibError("without the usual mistakes, it needs a [[sensitivity.mistake]]")

    own: dict[str, OwnMistake] = {}
    for number, given in enumerate(listed, 1):
        where = f"[[sensitivity.mistake]] {number}"
        require_keys(where, given, plan_schema.MISTAKE.required, plan_schema.MISTAKE.optional | METHOD_AND_SEARCH_KEYS)
        with about(where):
            mistake = _own_mistake(given, reader, cutoff_grades)
            if mistake.name in own:
                raise GslibError(f"an earlier mistake has the name {mistake.name!r} too")
        own[mistake.name] = mistake
    return Settings(truths, seed, variograms == "refitted", merge, usual, tuple(own.values()))


def _own_mistake(table: dict[str, Any], reader: RecipeReader, cutoff_grades: Collection[str]) -> OwnMistake:
    """One [[sensitivity.mistake]], whose keys are known."""
    name = label_of(checked_text("name", table["name"]))
    if not name:
        raise GslibError(f"name must say what the mistake is, not {table['name']!r}")
    sizes = {key: _size(key, table[key]) for key in _SIZES if key in table}
    merge = _domains_to_merge(table["merge"], reader.tables, only_two=False) if "merge" in table else []

    by_domain = tables_by_label(table.get("domain", {}), METHOD_AND_SEARCH_KEYS)
    for label in by_domain:
        if label not in reader.tables:
            raise GslibError(f"the plan estimates no domain {label}; it has {', '.join(reader.tables)}")
        if label in merge[1:]:
            raise GslibError(f"domain {label} is merged into {merge[0]}, so give its keys to that one")
    for_all = {key: value for key, value in table.items() if key in METHOD_AND_SEARCH_KEYS}
    revisions = reader.revisions(for_all, by_domain)

    if not (any(sizes.values()) or merge or any(revisions[grade] for grade in cutoff_grades)):
        raise GslibError(f"it changes nothing in the estimate of {', '.join(cutoff_grades)}")
    return OwnMistake(name, revisions, merge=merge, **sizes)


def _size(key: str, given: Any) -> float:
    """The size of one part of a mistake."""
    size = checks.number(key, given, least=_SIZES[key])
    if size >= 1:
        raise GslibError(f"{key} is a share below 1, such as 0.2 for 20%, not {size:g}")
    return size


def _domains_to_merge(given: Any, known: Collection[str], *, only_two: bool) -> list[str]:
    """The value of `merge`, as different labels of the plan."""
    merge = [label_of(label) for label in given] if isinstance(given, list) else []
    are_distinct_domains = len(set(known).intersection(merge)) == len(merge)
    if not are_distinct_domains or len(merge) < 2 or (only_two and len(merge) > 2):
        raise GslibError(f"merge must be the labels of {'two' if only_two else 'two or more'} domains")
    return merge
