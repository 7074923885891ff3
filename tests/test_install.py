"""The package as users get it: from a wheel and from a git URL, used outside the checkout.

Nothing is downloaded: the dependencies are those of the running environment.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from pathlib import Path
from types import SimpleNamespace

import pytest
from browsing import Dashboard, free_port
from commands import PATIENCE, running, wait_until

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check", "--no-cache-dir")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation")


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_wheel(folder):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def from_git(folder):
    """A repository of the checkout as it is now, with what git would take of it."""
    if shutil.which("git") is None:
        pytest.skip("Needs git.")
    repository = folder / "repository.git"
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    call("git", "init", "--bare", repository, env=env)
    git = ("git", "--git-dir", repository, "--work-tree", CHECKOUT)
    call(
        *git,
        "add",
        "mvqmc_explore",
        "notebooks",
        "pyproject.toml",
        "README.md",
        cwd=CHECKOUT,
        env=env,
    )
    settings = ("user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false")
    flags = [word for setting in settings for word in ("-c", setting)]
    call(*git, *flags, "commit", "--no-verify", "--message", "Snapshot", env=env)
    return f"git+{repository.as_uri()}"


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}


@pytest.fixture(scope="module", params=[from_wheel, from_git])
def installed(request, tmp_path_factory):
    """A read-only installation, in an environment that cannot see the checkout."""
    folder = tmp_path_factory.mktemp("install")
    root, work = folder / "environment", folder / "work"
    work.mkdir()
    venv.create(root, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": root, "platbase": root})
    scripts, site = Path(paths["scripts"]), Path(paths["purelib"])
    # Folders named in a .pth file are searched, but their own .pth files (the checkout) are not.
    libraries = [path for path in sys.path if Path(path).name.endswith("-packages")]
    (site / "dependencies.pth").write_text("\n".join(libraries))
    python = scripts / Path(sys.executable).name
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    source = request.param(folder)
    call(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", source, cwd=work, env=env)

    modes = {path: path.stat().st_mode for path in contents(site)}
    for path, mode in modes.items():
        path.chmod(mode & ~0o222)
    before = contents(site)
    place = {"cwd": work, "env": env}
    yield SimpleNamespace(python=python, mvqmc=scripts / "mvqmc", site=site, place=place)
    for path, mode in modes.items():
        path.chmod(mode)
    # Permissions do not stop root, so look whether anything was written.
    assert contents(site) == before


def test_every_file_is_installed_and_imported_from_there(installed):
    script = "import mvqmc_explore; print(mvqmc_explore.__path__[0])"
    package = Path(call(installed.python, "-c", script, **installed.place).strip())
    assert package.samefile(installed.site / "mvqmc_explore")

    def files(root):
        return {path.relative_to(root) for path in root.rglob("*.*") if path.suffix != ".pyc"}

    course = {"course" / path for path in files(CHECKOUT / "notebooks")}
    assert files(package) == files(CHECKOUT / "mvqmc_explore") | course


def test_the_course_is_written_out(installed, tmp_path):
    call(installed.mvqmc, "notebooks", tmp_path, **installed.place)
    course = {path.name: path.read_bytes() for path in CHECKOUT.glob("notebooks/*.ipynb")}
    assert course
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == course


def test_an_estimate_runs(installed):
    command = ("estimate", "kuramoto", "--particles", 1024, "--steps", 128, "--json")
    answer = json.loads(call(installed.mvqmc, *command, **installed.place))
    assert answer["value"] == pytest.approx(0.640156550016, abs=2e-3)


def test_the_app_runs(installed, browser, tmp_path):
    port = free_port()
    url, log = f"http://127.0.0.1:{port}/", tmp_path / "log"

    def answers():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return direct.open(url, timeout=PATIENCE).close() is None
        except OSError:
            return False

    command = (installed.mvqmc, "serve", "--port", port)
    with (
        log.open("w") as output,
        running(*command, stdout=output, stderr=output, **installed.place) as server,
    ):
        wait_until(answers, server)
        visitor = Dashboard(browser, url).open()
        assert visitor.status()[1] == "done"
        assert visitor.plotted().size > 100
        assert not visitor.problems
        visitor.close()
    assert "Traceback" not in log.read_text()
