"""The verify command, on GSLIB's own outputs."""

import re
import shutil
import tomllib

import numpy as np
import pytest
from helpers import CASES, copy_case, edit, table

from pygslib_lite import cli
from pygslib_lite.programs.registry import programs_that_fit

SAME, FAILED, SAME_AS_LEGACY, DIFFERENT = 0, 1, 3, 4


def old_run(name, folder):
    """A folder as GSLIB left it: the inputs of a case, and its outputs beside them."""
    folder.mkdir(parents=True, exist_ok=True)
    copy_case(name, folder)
    shutil.copytree(CASES / name / "expected", folder, dirs_exist_ok=True)


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def verify(capsys):
    def run(*words):
        status = cli.main(["verify", *words])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    "name",
    ["ties/kt3d-block", "ties/kt3d-validation", "ties/ik3d", "ties/kb2d", "ties/sgsim-in-place", "bigaus/thresholds"],
)
def test_gslib_s_output_is_the_same_and_no_file_is_touched(name, work, verify):
    old_run(name, work)
    program, par = tomllib.loads((work / "case.toml").read_text())["run"][0]
    before = snapshot(work)
    status, text = verify(program, par, f"{program}.out")
    assert (status, snapshot(work)) == (SAME, before)
    assert text.startswith(f"{program}.out: the same, to its printed digits")


@pytest.mark.parametrize("name", sorted(path.name for path in (CASES / "as-legacy").iterdir()))
def test_an_output_with_a_fault_is_the_same_as_legacy(name, work, verify):
    old_run(f"as-legacy/{name}", work)
    program = name.partition("-")[0]
    before = snapshot(work)
    status, text = verify(program, f"{program}.par")
    assert (status, snapshot(work)) == (SAME_AS_LEGACY, before)
    assert re.match(rf"{program}.out: the same as legacy.*\n  GSLIB's fault: ", text)

    # The size that it gives is that of the difference between a plain run and the old output.
    old = table(f"{program}.out")
    assert cli.main([program, f"{program}.par"]) == 0
    assert f"up to {np.abs(table(f'{program}.out') - old).max():.3g}, at record" in text


def test_a_difference_is_counted_placed_and_sized(work, verify):
    old_run("ties/kt3d-block", work)
    lines = (work / "kt3d.out").read_text().splitlines()
    for record, change in {18: 0.02, 200: -2.5}.items():
        estimate, variance = map(float, lines[3 + record].split())
        lines[3 + record] = f"{estimate + change:9.3f} {variance:9.3f}"
    lines[3 + 300] = " -999.000 -999.000"
    (work / "published.dat").write_text("\r\n".join(lines))

    status, text = verify("kt3d", "kt3d.par", "published.dat")
    assert status == DIFFERENT
    assert "published.dat: different: 3 of 576 records differ" in text
    assert "Where: record 18 (cell 2, 2, 1); record 200 (cell 8, 1, 2); record 300 (cell 12, 7, 2)" in text
    assert "Estimate: 2 values, by 1.26 on average and up to 2.5, at record 200" in text
    assert "EstimationVariance: 1 value missing in one output" in text
    assert "Likely cause: GSLIB leaves a target unestimated" in text


def test_another_seed_is_told_from_other_rounding(work, verify):
    old_run("ties/sgsim-outer-face", work)
    edit("sgsim.par", {19: "12345"})
    status, text = verify("sgsim", "sgsim.par")
    assert status == DIFFERENT
    assert "it is another realization" in text


def test_an_output_that_was_cut_short_or_overflowed(work, verify):
    old_run("ties/kb2d", work)
    lines = (work / "kb2d.out").read_text().splitlines()
    (work / "short.out").write_text("\n".join(lines[:-5]))
    status, text = verify("kb2d", "kb2d.par", "short.out")
    assert status == DIFFERENT
    assert "GSLIB stopped early" in text

    lines[7] = "******** " + lines[7].split()[1]
    (work / "stars.out").write_text("\n".join(lines))
    status, text = verify("kb2d", "kb2d.par", "stars.out")
    assert status == SAME
    assert "Not compared: 1 old field" in text

    (work / "empty.out").write_text("\n".join(lines[:4] + ["******** ********"] * (len(lines) - 4)))
    assert verify("kb2d", "kb2d.par", "empty.out")[0] == DIFFERENT


def test_what_cannot_be_verified_is_an_error(work, verify):
    copy_case("ties/kb2d", work)
    assert verify("kb2d", "kb2d.par") == (
        FAILED,
        "error: there is no old output 'kb2d.out' to compare with; name it after the par file\n",
    )
    assert verify("kb2d", "kb2d.par", "kb2d.par")[0] == FAILED
    assert "histplt writes none" in verify("histplt", "kb2d.par", "data.dat")[1]
    assert not (work / "kb2d.out").exists()


def test_a_folder_of_old_runs_gets_a_verdict_for_each(work, verify):
    old_run("ties/kt3d-block", work / "2004" / "blocks")
    (work / "2004" / "blocks" / "kt3d.par").rename(work / "2004" / "blocks" / "FINAL.PAR")
    old_run("ties/sisim-outer-face", work / "2011")
    assert verify(".")[0] == SAME

    old_run("as-legacy/draw", work / "bootstrap")
    assert verify(".")[0] == SAME_AS_LEGACY
    (work / "notes.par").write_text("not a par file")
    status, text = verify(".")
    assert status == FAILED
    assert "FINAL.PAR: kt3d, kt3d.out: the same," in text
    assert text.endswith("4 par files: 2 the same, 1 the same as legacy, 1 not verified\n")


@pytest.mark.parametrize(
    "name", ["ties/kt3d-block", "ties/ik3d", "ties/cokb3d", "sgsim/older-dialect", "as-legacy/draw"]
)
def test_a_par_file_without_a_title_is_known_by_its_lines(name, work):
    program, par = tomllib.loads((CASES / name / "case.toml").read_text())["run"][0]
    text = (CASES / name / par).read_text()
    (work / "run.par").write_text(text[text.index("START") :])
    assert programs_that_fit(work / "run.par") == [program]
