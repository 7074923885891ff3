"""Slips in the values of flags, and the command that writes the course out."""

import shlex
from pathlib import Path

import pytest

COURSE = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("estimate kuramoto --set K=1 sigma=0.2", "--set K=1 --set sigma=0.2"),
        ("estimate --set K=1 sigma=0.2 kuramoto", "--set K=1 --set sigma=0.2"),
        ("estimate --drift K*x --set K=1, sigma=0.2", "--set K=1 --set sigma=0.2"),
        ("estimate kuramoto --set K=1,sigma=0.2", "--set K=1 --set sigma=0.2"),
        ("estimate kuramoto --set 'K=1 sigma=0.2'", "--set K=1 --set sigma=0.2"),
        ("estimate kuramoto --random a=u b=u", "--random a=u --random b=u"),
        ("estimate kuramoto --set K = 1", "without spaces"),
        ("estimate kuramoto --set K=0,5", "decimal point, as in 0.5"),
        ("estimate kuramoto --tol 0,001", "decimal point, as in 0.001"),
        ("serve --budget 2,5", "decimal point, as in 2.5"),
        ("estimate kuramoto --tol 10^-3", "such as 0.5 or 1e-4"),
        ("estimate kuramoto --tol -1e-3", "tol must be a positive number"),
        ("estimate kuramoto --horizon -1", "--horizon: must be a positive number, not -1."),
        ("estimate kuramoto --horizon -1e-3", "--horizon: must be a positive number"),
        ("estimate kuramoto --particles 1,024", "without separators"),
        ("serve --prefix http://example.org/a", "--prefix takes only a path"),
        ("serve --allow-websocket-origin example.org/a", "A path goes into --prefix"),
    ],
)
def test_a_slip_is_named(mvqmc, words, cause):
    answer = mvqmc(*shlex.split(words))
    assert answer.code == 2
    assert cause in answer.err


def test_the_course_is_written_out_and_changed_notebooks_are_kept(mvqmc):
    assert mvqmc("notebooks", "my/course").code == 0
    changed, deleted, *_ = copies = [Path("my/course", notebook.name) for notebook in COURSE]
    changed.write_text("my work")
    deleted.unlink()
    answer = mvqmc("notebooks", "my/course")
    assert (answer.code, answer.err.count("Kept")) == (0, 1)
    assert f"Kept your {changed}" in answer.err
    expected = [b"my work", *(notebook.read_bytes() for notebook in COURSE[1:])]
    assert [copy.read_bytes() for copy in copies] == expected
    assert "is a file" in mvqmc("notebooks", changed).err
