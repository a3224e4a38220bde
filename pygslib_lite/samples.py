"""The sample data and parameter files that come with the package. All are synthetic."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError

if TYPE_CHECKING:
    import pandas as pd

SampleTable = Literal["deposit", "geology", "collars", "surveys", "assays", "leach"]


def sample_folder() -> Path:
    """The folder of the sample files. A checkout keeps it beside the package, and the build copies it in."""
    package = Path(__file__).parent
    installed = package / "parfiles"
    return installed if installed.is_dir() else package.parent / "parfiles"


def sample_file(name: str) -> Path:
    """The path of a sample parameter file, plan or table.

    Args:
        name: The file's name, such as "kt3d.par", "plan.toml" or "deposit.dat".

    Returns:
        Its path. `run` takes it as it is, and writes the outputs to the working directory.

    >>> sample_file("kt3d.par").read_text().splitlines()[0]
    'Parameters for kt3d'
    """
    folder = sample_folder()
    names = sorted(path.name for path in folder.iterdir() if path.is_file())
    if name not in names:
        raise GslibError(f"there is no sample file {name!r}; there are {', '.join(names)}")
    return folder / name


def sample_data(name: SampleTable = "deposit") -> pd.DataFrame:
    """A table of the synthetic deposits that the examples use.

    Args:
        name: "deposit" has composites of copper and gold with their holes and domains, and "geology" the domain of
            each of its blocks. "collars", "surveys" and "assays" are drill-hole tables. "leach" has sequential
            copper assays.

    Returns:
        The table, as `read_geoeas` reads it.

    >>> sample_data("deposit").columns.tolist()
    ['hole', 'x', 'y', 'z', 'cu', 'au', 'domain']
    """
    from pygslib_lite.io.frames import read_geoeas

    checks.one_of("name", name, get_args(SampleTable))
    return read_geoeas(sample_file("deposit.dat" if name == "deposit" else f"{name}.csv"))
