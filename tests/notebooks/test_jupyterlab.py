import contextlib
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import Dashboard, Server

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "1-first-estimate.ipynb"


class JupyterLab(Server):
    """Serves a copy of the notebook from `folder`, with none of the user's own settings."""

    def __init__(self, folder):
        homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        super().__init__(env={name: str(folder / f".{name.lower()}") for name in homes})
        shutil.copy(NOTEBOOK, folder)
        token = secrets.token_hex(16)
        self.url = f"http://127.0.0.1:{self.port}/lab/tree/{NOTEBOOK.name}?token={token}"
        self.command = [
            *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
            *("--ip=127.0.0.1", f"--port={self.port}", "--ServerApp.port_retries=0"),
            f"--ServerApp.root_dir={folder}",
            f"--IdentityProvider.token={token}",
            "--LabApp.expose_app_in_browser=True",
            # Each of these would otherwise reach for the internet.
            "--LabApp.news_url=None",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]

    def __exit__(self, *error):
        # Asked politely, the server shuts its kernels down too.
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(30)
        super().__exit__(*error)


@pytest.fixture
def lab(browser, tmp_path):
    with JupyterLab(tmp_path) as server:
        visitor = Dashboard(browser, server.url, height=1100)
        yield visitor
        visitor.close()


def wait_for_kernel(page):
    page.wait_for_function(
        """() => {
          const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel
          return kernel?.status === "idle"
        }"""
    )


def test_a_slider_updates_an_embedded_view_which_asks_for_a_new_run_after_a_reload(lab):
    page = lab.page
    page.goto(lab.url)
    wait_for_kernel(page)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    slider = page.get_by_role("slider", name="Coupling K")
    slider.scroll_into_view_if_needed()

    # The view's legend gives the reference for K = -1, and then for K = 1.
    page.get_by_text("the truth, 0.64016").first.wait_for()
    before = lab.plotted()
    for _ in range(8):
        slider.press("ArrowRight")
    page.get_by_text("the truth, 0.8363").first.wait_for()
    after = lab.plotted()

    assert before.size
    assert after.size
    assert after.tolist() != before.tolist()
    # Panel 1.9 asks its CDN for style sheets in a notebook. The view must work without them.
    assert not [problem for problem in lab.problems if ".css" not in problem]

    advice = page.get_by_text("run this cell again").locator("visible=true")
    assert not advice.count()
    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.reload()
    wait_for_kernel(page)
    slider.scroll_into_view_if_needed()
    advice.first.wait_for()
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    page.get_by_text("the truth, 0.64016").first.wait_for()
    slider.press("End")
    page.get_by_text("the truth, 0.64016").first.wait_for(state="hidden")
    assert not advice.count()
