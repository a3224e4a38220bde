"""`pygslib-lite check`."""

import os
import re
import shutil
import tracemalloc
from pathlib import Path

import pytest
from helpers import ROOT, edit

import pygslib_lite as gs
from pygslib_lite import cli
from pygslib_lite.programs import registry

PLANS = ["estimate", "sensitivity"]
PARS = [program for program in registry.PROGRAMS if program not in PLANS]
pytestmark = pytest.mark.filterwarnings("default::pygslib_lite.GslibWarning")


def sample(program):
    return registry.load(program).SCHEMA.sample


def lines_about(program, pattern):
    """(number after START, words, label) of the sample's lines whose label matches."""
    lines = enumerate((line.split("  - ", 1) for line in Path(sample(program)).read_text().splitlines()[3:]), 1)
    return [(n, line[0].split(), line[-1]) for n, line in lines if re.search(pattern, line[-1])]


def having(pattern):
    return [
        p for p in PARS if any(e.in_template and re.search(pattern, e.label) for e in registry.load(p).SCHEMA.entries())
    ]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The samples, with the outputs that later ones read."""
    folder = tmp_path_factory.mktemp("study")
    shutil.copytree(ROOT / "parfiles", folder, dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for program in ("declus", "nscore", "gamv", "vmodel", "kb2d", "kt3d", "ik3d", "sgsim", "tbsim", "lusim"):
            gs.run(program, sample(program))
        for program in ("unscore", "varcalc", "usgsim", "scatsmth", "ellipsim"):
            gs.run(program, sample(program))
    return folder


@pytest.fixture
def check(study, work, capsys):
    """Gives the status, the explanation and the errors, having made sure that no file changed."""
    shutil.copytree(study, work, dirs_exist_ok=True)

    def state():
        return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in [work, *work.rglob("*")]}

    def checked(program, *options):
        before = state()
        status = cli.main(["check", program, sample(program), *options])
        assert state() == before
        return status, *capsys.readouterr()

    return checked


def change(program, old, new):
    path = Path(sample(program))
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize("program", registry.PROGRAMS)
def test_every_sample_passes_and_every_line_is_explained(check, program):
    status, out, err = check(program)
    assert (status, err) == (0, "")
    rows = {int(row[:4]): row[6:] for row in out.split("\n\n")[0].splitlines()}
    lines = dict(enumerate(Path(sample(program)).read_text().splitlines(), 1))
    if program in PLANS:
        assert rows.keys() == {n for n, line in lines.items() if re.match(r"\w+ =", line)}
        assert re.fullmatch(r"shape = \[40, 30, 12\] +\[grid\] blocks along x, y, z", rows[16])
        return
    assert list(rows) == list(lines)[3:]
    for number, row in rows.items():
        typed, read = (text.split("  ")[0].split() for text in (lines[number].removeprefix("method = "), row))
        if read != ["(not", "read)"]:
            assert all(a == b or float(a) == float(b) for a, b in zip(typed, read, strict=True)), row


def test_values_are_shown_as_they_were_read(check):
    edit("kt3d.par", {3: "-1d0,1.0+2 7", 10: "40 5\n\n10", 19: "9*0"})
    out = re.sub(" +", " ", check("kt3d")[1])
    assert " 6 -1 100 trimming limits\n" in out
    assert " 13 40 5 x: cells, first centre, spacing\n 15 10 x: cells" in out
    assert " 24 0 0 0 0 0 0 0 0 0 drift" in out
    assert "would replace kt3d.out" in out


def test_a_structure_beyond_the_count_is_shown_as_unread(check):
    with Path("kt3d.par").open("a") as file:
        file.write("2 0.1 0 0 0\n300 300 300\n")
    assert re.findall(r"(\d+) +\(not read\)", check("kt3d")[1]) == ["29", "30"]


def test_the_values_within_the_limits_are_counted(check):
    edit("kt3d.par", {3: "0.5 1"})
    grades = gs.read_geoeas("deposit.dat")["cu"]
    kept = grades[(grades >= 0.5) & (grades < 1)]
    counts = f"{len(kept)} of {len(grades):,} records are within the trimming limits"
    assert f"column 5 (cu): {counts}, from {kept.min():g} to {kept.max():g}\n" in check("kt3d")[1]


@pytest.mark.parametrize("program", having("^(data|assay) file"))
def test_a_missing_file(check, program):
    ((number, _, _), *_) = lines_about(program, "^(data|assay) file")
    edit(sample(program), {number: "absent.dat"})
    status, _, err = check(program)
    assert "there is no file 'absent.dat'" in err
    assert status == 1 or program in ("sisim", "sisim_lm", "sisim_gs", "lusim")  # which are then unconditional


@pytest.mark.parametrize("program", having("^columns?:"))
def test_a_wrong_column(check, program):
    ((number, words, _), *_) = lines_about(program, "^columns?:")
    edit(sample(program), {number: " ".join(str(990 + k) if word != "0" else word for k, word in enumerate(words))})
    if program == "lusim":  # its sample is unconditional
        edit(sample(program), {1: "deposit.dat"})
    status, _, err = check(program)
    assert status == 1
    assert re.search(r"line \d+ .*99", err)


@pytest.mark.parametrize("program", having("^three ranges|two ranges$"))
def test_a_bad_model_is_named_after_the_lines_before_it(check, program):
    number, words, _ = lines_about(program, "^three ranges|two ranges$")[-1]
    edit(sample(program), {number: " ".join([*words[:-1], "-5"])})
    status, out, err = check(program)
    assert (status, out[:4]) == (1, "   4")
    assert f"line {number + 3 - (program == 'varfit')} " in err  # varfit names the structure's first line


@pytest.mark.parametrize(
    ("program", "old", "new", "message"),
    [
        ("kt3d", "-998 1.0e21", "50 60", "no value within the trimming limits"),
        ("kt3d", "200 150 75", "0 150 75", "first radius must be above 0"),
        ("kt3d", "40 5 10", "40 5 0", "spacing must be above 0"),
        ("kt3d", "kt3d.out", "deposit.dat", "would destroy deposit.dat"),
        ("kt3d", "kt3d.out", "absent/kt3d.out", "folder absent does not exist"),
        ("sgsim", "1 0.9 30 -10 0", "7 0.9 30 -10 0", "7 is not one of"),
        ("postsim", "\n4  ", "\n5  ", "too few for 5 realizations"),
        ("gtsim", "\n4  ", "\n5  ", "too few for 5 realizations"),
        *[
            (program, *case)
            for program in PLANS
            for case in [
                ('grade = "cu"', 'grade = "zn"', "no column 'zn'"),
                ("geology.csv", "absent.csv", "no file 'absent.csv'"),
                ("[110, 70, 50]", "[110, -70, 50]", "[domain.3]: model"),
                ("version = 1", "version = = 1", "line 1"),
            ]
        ],
    ],
)
def test_other_faults(check, program, old, new, message):
    change(program, old, new)
    status, out, err = check(program, "--quiet")
    assert (status, out) == (1, "")
    assert message in err


def test_a_word_among_the_grades_and_the_option_that_mends_it(check):
    Path("deposit.dat").write_text("hole,x,y,z,cu\n1,0,0,0,1\n2,9,0,0,<0.1\n3,0,9,0,2\n")
    status, _, err = check("kt3d")
    assert (status, "<0.1" in err) == (1, True)
    assert check("kt3d", "--below-detection", "half")[0] == 0


def test_a_folder_that_cannot_be_written(check, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # a mode would not stop root
    Path("kt3d.out").unlink(missing_ok=True)
    assert "cannot write kt3d.out: there is no permission" in check("kt3d")[2]


def a_billion_blocks(program, monkeypatch, gigabytes):
    real = os.sysconf
    pages = gigabytes * 10**9 // real("SC_PAGE_SIZE")
    monkeypatch.setattr(os, "sysconf", lambda name: pages if name == "SC_PHYS_PAGES" else real(name))
    axes = lines_about(program, "^[xyz]: cells")
    edit(sample(program), {n: f"{round(1e9 ** (1 / len(axes)))} 0 0.4" for n, _, _ in axes})


@pytest.mark.skipif(not hasattr(os, "sysconf"), reason="the size of the memory is unknown")
@pytest.mark.parametrize("program", ["kt3d", "kb2d", "cokb3d", "ik3d", "sgsim", "sisim", "tbsim", "maxsim", "leach"])
def test_a_billion_blocks_are_neither_filled_nor_a_reason_to_skip_the_data(check, monkeypatch, program):
    a_billion_blocks(program, monkeypatch, 1000)
    tracemalloc.start()
    try:
        status = check(program)[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (status, peak < 2e8) == (0, True)
    Path(lines_about(program, "^data file")[0][1][0]).write_text("x\n1\n")
    assert check(program)[0] == 1


@pytest.mark.skipif(not hasattr(os, "sysconf"), reason="the size of the memory is unknown")
def test_a_grid_beyond_the_memory_is_a_fault(check, monkeypatch):
    a_billion_blocks("kt3d", monkeypatch, 8)
    change("estimate", "[40, 30, 12]", "[1000, 1000, 1000]")
    for program in ("kt3d", "estimate"):
        assert "this machine has 8.0 GB" in check(program)[2]


@pytest.mark.parametrize("program", ["kt3d", "tbsim"])
def test_a_store_is_neither_made_nor_resumed(check, program):
    pytest.importorskip("zarr")
    edit(sample(program), {n: "3 5 10" for n, _, _ in lines_about(program, "^[xyz]: cells")})
    change(program, f"{program}.out", "blocks.zarr")
    assert check(program)[0] == 0
    gs.run(program, sample(program))
    assert "would resume blocks.zarr" in check(program)[1]
    change(program, "200 150 75", "100 150 75")
    assert "holds the results of other inputs" in check(program)[2]
