"""A file that the product writes is replaced whole or not at all."""

import os
import re
import signal
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

import mvqmc_explore as mv
from mvqmc_explore.cli import main
from mvqmc_explore.support.textfile import replace_file

resource = pytest.importorskip("resource")
FINISHED = Path(__file__).parents[1] / "released" / "0.1.0" / "finished.results.jsonl"


@contextmanager
def disk_full_after(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_leaves_the_previous_study_and_table(tmp_path, capsys):
    study = mv.load_results(FINISHED).study
    saved, table = tmp_path / "study.toml", tmp_path / "table.csv"
    for path in (saved, table):
        path.write_text("before")
    with disk_full_after(100), pytest.raises(OSError, match=r"study\.toml"):
        study.save(saved)
    with disk_full_after(100):
        code = main(["export", str(FINISHED), "-o", str(table)])
    assert code == 1
    assert "table.csv" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before", "before"]


def test_permissions_and_links_are_kept(tmp_path):
    real, link, new, plain = (tmp_path / name for name in ("real", "link", "new", "plain"))
    real.write_text("before")
    real.chmod(0o640)
    link.symlink_to(real)
    replace_file(link, b"after")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("after", 0o640)
    replace_file(new, b"")
    plain.touch()
    assert new.stat().st_mode == plain.stat().st_mode


def test_pipes_and_redirected_output_are_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        replace_file(pipe, b"through")
        assert reader.read() == b"through"
    (log := tmp_path / "log").write_text("first ")
    with log.open("a") as redirected:
        replace_file(f"/dev/fd/{redirected.fileno()}", b"second")
    assert log.read_text() == "first second"


def test_no_module_writes_a_file_in_place():
    package = Path(mv.__file__).parent
    writers = {
        path.name
        for path in package.rglob("*.py")
        if re.search(r"(?<!draft)\.write_(text|bytes)\(", path.read_text(encoding="utf-8"))
    }
    assert not writers
