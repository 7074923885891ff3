import numpy as np

import mvqmc_explore as mv


def pick(page, option):
    page.get_by_role("combobox", name="Point set").click()
    # The role depends on the version of the widgets.
    page.locator("[role=menuitem], [role=option]", has_text=option).click()


def test_upload_a_file_build_a_vector_and_pin_a_comparison(dashboard, tmp_path):
    vector = mv.cbc(256, 12, 0.1)
    rows = "".join(f"{j};{z}\r\n" for j, z in enumerate(vector, start=1))
    (tmp_path / "mine.csv").write_bytes(f"j;z\r\n{rows}".encode("utf-16"))
    (tmp_path / "big.txt").write_bytes(b"1\n" * 3_000_000)
    (tmp_path / "broken.txt").write_text("1\n<b>75</b>\n")
    page = dashboard.open(view="points", particles=256, steps=8, replicates=16).page

    pick(page, "from a file")
    page.locator("input[type=file]").set_input_files(tmp_path / "big.txt")
    page.locator("p.error", has_text="5 MB").wait_for()
    page.locator("input[type=file]").set_input_files(tmp_path / "broken.txt")
    page.get_by_text("broken.txt: Line 2: '<b>75</b>' is not a whole number").wait_for()
    dashboard.wait_for_upload("broken.txt")
    with dashboard.changing():
        page.locator("input[type=file]").set_input_files(tmp_path / "mine.csv")
    with dashboard.changing():
        page.get_by_role("button", name="3 Fold").click()
    drawn = dashboard.plots()["sampler-points"]["markers"]
    np.testing.assert_allclose(drawn["y"][:256], mv.Lattice(vector).points(256, 3)[:, 2], atol=1e-6)

    page.get_by_role("button", name="Pin for comparison").click()
    page.get_by_role("button", name="Unpin").wait_for()
    with dashboard.changing():
        pick(page, "built by CBC")
    page.get_by_label("Product weights").fill("0.3/j")
    with dashboard.changing():
        page.get_by_role("button", name="Build", exact=True).click()

    page.get_by_role("button", name="More about the points").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download vector").click()
    built = mv.cbc(4096, 258, 0.3 / np.arange(1, 259), embedded_from=8)
    assert np.array_equal(mv.Lattice.from_file(download.value.path()).vector, built)

    dashboard.show_view("Convergence")
    legends = [entry for plot in dashboard.plots().values() for entry in plot["legend"]]
    slopes = {entry.split(": slope")[0] for entry in legends if ": slope" in entry}
    assert slopes == {"i.i.d.", "mine", "CBC up to 4096, 0.3/j"}
    # The upload widget logs its own refusal of the big file.
    dashboard.problems[:] = [each for each in dashboard.problems if "Upload error" not in each]


def test_a_click_on_the_heat_map_opens_that_pair_and_the_slider_shifts_it(dashboard):
    lattice = mv.Lattice(tent=False)
    dashboard.open(view="points", particles=256, steps=8, sampler=lattice)
    with dashboard.changing():
        dashboard.click_plot("pairs", 7, 3)
    points = lattice.points(256, 7)
    drawn = dashboard.plots()["sampler-points"]["markers"]
    bare = (points - points[0] + 1e-9) % 1
    np.testing.assert_allclose(np.c_[drawn["x"], drawn["y"]][:256], bare[:, [6, 2]], atol=1e-6)
    dashboard.nudge("Shift")
    dashboard.page.wait_for_function("mvqmc.plots()['sampler-points'].markers.x[0] > 0")
    drawn = dashboard.plots()["sampler-points"]["markers"]
    np.testing.assert_allclose(drawn["x"][:256], (points[:, 6] + 0.005) % 1, atol=1e-6)
