"""Every public function gives the clean input's result for awkward input. The calls are in public_calls.py."""

import dataclasses
import inspect
import warnings
from collections.abc import Mapping

import awkward_columns as awkward
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from public_calls import CALLS, TAKES_NONE

import pygslib_lite as gs

#: Each kind of awkward input, and words that one of its warnings must have. With None, it must add no warning.
KINDS = {
    awkward.ShuffledIndex: None,
    awkward.PaddedLabel: None,
    awkward.MissingCode: "-999.25",
    awkward.SwappedAxes: "taken by name as (x, y, z)",
    awkward.Degrees: "project them",
    awkward.GridShape: None,
    awkward.Polars: None,
    awkward.GeneratorSeed: None,
}
#: The functions that have other words for a missing-value code. `write_blocks` writes the number that it gets.
WORDS_FOR_A_CODE = {
    **dict.fromkeys(["MaxScores.inverse", "NormalScores.inverse"], "if that marks a missing"),
    "NormalScores.transform": "beyond the limits",
    **dict.fromkeys(["sgsim", "sgsim local_mean", "tbsim", "lusim"], "NaN for missing ones"),
    **dict.fromkeys(["cokrige_leach", "compare_leach_ways", "regress_assays", "solubility_ratios"], "negative"),
    "plot_solubility": "negative",
    "check_holes": None,
    "write_blocks": None,
}
#: Arguments with these names have a row for each sample or target, so `@aligned` must be told of them.
ROW_ARGUMENTS = {"xyz", "values", "targets", "weights", "holes", "domains", "labels", "mask", "error_variance"}

_clean_outcomes = {}


def outcome(name, columns):
    """The result of a call, its contents as a flat list, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gs.GslibWarning)
        result = CALLS[name](columns)
    parts = list(contents(result))
    plt.close("all")
    return result, parts, {str(warning.message) for warning in caught if warning.category is gs.GslibWarning}


def contents(result):
    """The arrays in a result, a table or a plot."""
    if isinstance(result, Axes):
        yield from (line.get_xydata() for line in result.lines)
        yield from (patch.get_patch_transform().transform(patch.get_path().vertices) for patch in result.patches)
        yield from (np.ma.filled(image.get_array(), 0) for image in result.images)
        for collection in result.collections:
            yield from contents([collection.get_offsets(), collection.get_array()])
            yield from (path.vertices for path in collection.get_paths())
    elif dataclasses.is_dataclass(result):
        yield from contents([value for name, value in vars(result).items() if not name.startswith("_")])
    elif isinstance(result, pd.DataFrame | Mapping):
        yield from contents([column for _, column in result.items()])
    elif isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.dtype == object):
        for part in result:
            yield from contents(part)
    else:
        yield np.asarray(result)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        pytest.param(name, kind, id=f"{name}-{kind.__name__}")
        for name, call in CALLS.items()
        for kind in KINDS
        if kind.spoils & set(call.__code__.co_names)
    ],
)
def test_awkward_input_gives_the_right_result(name, kind, work):
    columns = kind()
    result, parts, messages = outcome(name, columns)
    if kind is awkward.MissingCode:
        # The warning says that the code is taken as data, so the result is that of a number next to it.
        _, expected, usual_messages = outcome(name, kind(np.nextafter(awkward.CODE, 0)))
    else:
        if name not in _clean_outcomes:
            _clean_outcomes[name] = outcome(name, awkward.Columns())
        _, expected, usual_messages = _clean_outcomes[name]

    assert len(parts) == len(expected) > 0
    for part, expected_part in zip(parts, expected, strict=True):
        if part.dtype.kind == "f":
            np.testing.assert_allclose(part, expected_part, rtol=1e-7, atol=1e-9)
        else:
            np.testing.assert_array_equal(part, expected_part)

    words = KINDS[kind]
    if kind is awkward.MissingCode:
        words = WORDS_FOR_A_CODE.get(name.split()[0], words)
    if words is None:
        assert messages <= usual_messages
    else:
        assert any(words in message for message in messages), messages

    if kind is awkward.ShuffledIndex and dataclasses.is_dataclass(result) and hasattr(result, "to_frame"):
        frame = result.to_frame()
        for index in columns.indexes.values():
            if len(frame) == len(index):
                assert frame.index.equals(index)


def public_callables():
    """The public functions, the classes that users construct, and the methods other than those that tabulate."""
    found = {}
    for name in gs.__all__:
        member = getattr(gs, name)
        if not inspect.isclass(member):
            found[name] = member
            continue
        if issubclass(member, Exception):
            continue
        is_result = hasattr(member, "_repr_fields") and member.__dataclass_params__.init
        if not is_result:
            found[name] = member.__init__
        for method_name, method in inspect.getmembers(member, inspect.isroutine):
            if not method_name.startswith(("_", "to_frame", "to_xarray")):
                found[method.__qualname__] = method
    return found


def test_every_public_function_has_a_call_or_takes_no_column():
    called = {name.split()[0] for name in CALLS}
    assert not called & TAKES_NONE
    assert called | TAKES_NONE == set(public_callables()), "see the head of tests/inputs/public_calls.py"


def test_every_argument_with_rows_is_declared():
    undeclared = []
    for name, function in public_callables().items():
        with_rows = ROW_ARGUMENTS & set(inspect.signature(function).parameters)
        declared = function._roles.names if hasattr(function, "_roles") else ()
        if len(with_rows) > 1 or "xyz" in with_rows:
            undeclared += [f"{name}({argument}=)" for argument in with_rows - set(declared)]
    assert undeclared == [], "name these in the function's @aligned; see pygslib_lite/base/aligned.py"
