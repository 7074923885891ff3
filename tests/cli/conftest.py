from types import SimpleNamespace

import pytest

from mvqmc_explore.cli import main


@pytest.fixture
def mvqmc(capsys, tmp_path, monkeypatch):
    """Calls the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call
