"""What the cells of a grade column stand for: numbers, missing-value codes, and assays beyond a detection limit."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, some_of

if TYPE_CHECKING:
    import pandas as pd

BelowLimit = Literal["error", "missing", "zero", "half", "limit"]
AboveLimit = Literal["error", "missing", "limit"]
#: What a blank grade becomes.
Unassayed = Literal["ignore", "zero"] | float

_SHARE_OF_LIMIT = {"missing": np.nan, "zero": 0.0, "half": 0.5, "limit": 1.0}
_BEYOND_A_LIMIT = re.compile(r"([<>])=?\s*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)")
#: Rock without a measurement still has a mass, so the policy for all the grades leaves such a column alone.
_DENSITY_HEADER = re.compile(r"dens|(^|[\W_])(sg|bd|dbd)($|[\W_])|specific.?gravity", flags=re.IGNORECASE)
_EXAMPLES_IN_A_MESSAGE = 5
_CELLS_TO_JUDGE_A_COLUMN = 1000
#: A code that has been through single precision differs by up to this share.
_CODE_ROUNDING = 1e-7


class AssayRules(NamedTuple):
    """How to read the cells of a grade column. `composite` describes the choices."""

    numeric_codes: tuple[float, ...] = ()
    text_codes: tuple[str, ...] = ()  # in lower case
    below_detection: str = "error"
    above_detection: str = "error"

    @classmethod
    def of(cls, missing: Any, below_detection: str, above_detection: str) -> AssayRules:
        """The rules for the user's arguments, checked."""
        checks.one_of("below_detection", below_detection, get_args(BelowLimit))
        checks.one_of("above_detection", above_detection, get_args(AboveLimit))
        numeric_codes = []
        text_codes = []
        for code in np.array([] if missing is None else missing, dtype=object, ndmin=1):
            try:
                numeric_codes.append(float(code))
            except (TypeError, ValueError):
                if not isinstance(code, str):
                    raise GslibError(f"missing must be numbers or text, not {code!r}") from None
                text_codes.append(code.strip().lower())
        return cls(tuple(numeric_codes), tuple(text_codes), below_detection, above_detection)

    def read(self, cells: pd.Series[Any]) -> tuple[Floats, dict[int, str]]:
        """The grades, with NaN where missing; and the words that the rules do not explain, by row."""
        grades, words = numbers_and_words(cells)
        for code in self.numeric_codes:
            grades[np.abs(grades - code) <= _CODE_ROUNDING * abs(code)] = np.nan
        meanings = {word: self._meaning(word) for word in set(words.values())}
        unexplained = {}
        for row, word in words.items():
            if meanings[word] is None:
                unexplained[row] = word
            else:
                grades[row] = meanings[word]
        return grades, unexplained

    def grades(self, cells: pd.Series[Any], subject: str, where: Callable[[int], str]) -> Floats:
        """The grades. A word that the rules do not explain is an error, in which `where` describes its row."""
        grades, unexplained = self.read(cells)
        if unexplained:
            first_word = next(iter(unexplained.values()))
            raise GslibError(f"{subject} has {text_cells(unexplained, where)}. {_remedy(first_word)}")
        return grades

    def _meaning(self, word: str) -> float | None:
        """The grade that a word stands for, which may be NaN; or None if no rule covers it."""
        if word.lower() in self.text_codes:
            return np.nan
        match = _BEYOND_A_LIMIT.fullmatch(word)
        if match is None:
            return None
        policy = self.below_detection if match[1] == "<" else self.above_detection
        if policy == "error":
            return None
        return float(match[2].replace(",", ".")) * _SHARE_OF_LIMIT[policy]


def _remedy(word: str) -> str:
    """The option that would explain a word."""
    if word.startswith("<"):
        return f"Say what an assay below a limit stands for with below_detection: {', '.join(_SHARE_OF_LIMIT)}"
    if word.startswith(">"):
        return "Say what an assay above a limit stands for with above_detection: missing, limit"
    return "Give numbers or, if the text marks a missing assay, list it in `missing`"


def text_cells(words: dict[int, str], where: Callable[[int], str]) -> str:
    """A phrase that counts some cells of text, and describes the first few."""
    examples = [f"{words[row][:40]!r} in {where(row)}" for row in list(words)[:_EXAMPLES_IN_A_MESSAGE]]
    return f"text in {counted(len(words), 'cell')}: {some_of(examples, len(words), '; ')}"


def numbers_and_words(cells: pd.Series[Any]) -> tuple[Floats, dict[int, str]]:
    """A column of any type as numbers, with NaN for blanks and words; and the words, by row."""
    import pandas as pd

    if cells.dtype.kind in "iufb":
        return checks.floats(f"column {cells.name!r}", cells).copy(), {}
    objects = pd.Series(cells.to_numpy(dtype=object, na_value=None), dtype=object)
    numbers = pd.to_numeric(objects, errors="coerce").to_numpy(dtype=float, copy=True)
    numbers[np.isinf(numbers)] = np.nan
    rows = np.flatnonzero(np.isnan(numbers) & objects.notna().to_numpy())
    texts = [str(cell).strip() for cell in objects.to_numpy()[rows]]
    return numbers, {
        row: text for row, text in zip(rows.tolist(), texts, strict=True) if text.lower() not in ("", "nan")
    }


def holds_grades(cells: pd.Series[Any], rules: AssayRules) -> bool:
    """Whether a column is mostly numbers. A stray word must raise an error later, and not hide its column here."""
    if cells.dtype.kind not in "OUS":
        return cells.dtype.kind in "iuf"
    numbers, words = numbers_and_words(cells.dropna().iloc[:_CELLS_TO_JUDGE_A_COLUMN])
    uncoded = [word for word in words.values() if word.lower() not in rules.text_codes]
    number_like = sum(bool(_BEYOND_A_LIMIT.fullmatch(f"<{word.lstrip('<>')}")) for word in uncoded)
    return bool(np.isfinite(numbers).sum() + number_like > len(uncoded) - number_like)


def blank_grades(unassayed: Any, variables: list[Any]) -> dict[Any, float | None]:
    """For each variable, the grade of a blank: a number, NaN if blanks are ignored, or None if it is not said."""
    if not isinstance(unassayed, Mapping):
        blank = _blank_grade(unassayed)
        return {name: np.nan if _DENSITY_HEADER.search(str(name)) else blank for name in variables}
    variable_of_name = {str(name).strip().lower(): name for name in variables} | {name: name for name in variables}
    blanks: dict[Any, float | None] = dict.fromkeys(variables)
    for name, policy in unassayed.items():
        variable = variable_of_name.get(name, variable_of_name.get(str(name).lower()))
        if variable is None:
            raise GslibError(f"unassayed names {name!r}, but the variables are {some_of(variables)}")
        blanks[variable] = _blank_grade(policy)
    return blanks


def _blank_grade(policy: Any) -> float | None:
    """One value of `blank_grades`."""
    if policy is None:
        return None
    if not isinstance(policy, str):
        return checks.number("unassayed", policy, least=0)
    if policy not in ("ignore", "zero"):
        raise GslibError(f'unassayed must be "ignore", "zero" or a number, not {policy!r}')
    return 0.0 if policy == "zero" else np.nan
