"""Record the README's animation from the dashboard itself: `python tools/record_animation.py`.

It needs the test dependencies, and Chromium on PATH.
"""

import io
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browsing import Dashboard, Server, launched_chromium  # noqa: E402

TARGET = ROOT / "docs" / "plasma.webp"
MOST_BYTES = 1_500_000
# The parent of each figure holds its title too.
CLOUDS_BOX = """() => {
  const [left, right] = ["iid", "chosen"].map((name) =>
    mvqmc.shown("Figure").find(({model}) => model.name === name).parent.el.getBoundingClientRect())
  return {x: left.x, y: left.y, width: right.right - left.x, height: left.height}
}"""
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def recorded_frames() -> list[Image.Image]:
    with Server() as server, launched_chromium() as chromium:
        visitor = Dashboard(chromium, server.url, 1240, 1000, reduced_motion="reduce")
        page = visitor.open("?lesson=plasma").page
        slider, box = page.get_by_role("slider", name="Time", exact=True), page.evaluate(CLOUDS_BOX)
        frames = []
        for number in range(int(slider.get_attribute("max")) + 1):
            slider.fill(str(number))
            page.evaluate(PAINTED)
            frames.append(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB"))
        return frames


def main() -> None:
    first, *rest = recorded_frames()
    milliseconds = [700, *[80] * (len(rest) - 1), 1500]
    for quality in range(70, 0, -10):
        first.save(
            TARGET, save_all=True, append_images=rest, duration=milliseconds, quality=quality
        )
        if TARGET.stat().st_size < MOST_BYTES:
            print(f"{TARGET}: {TARGET.stat().st_size:,} bytes at quality {quality}")
            return
    raise SystemExit(f"{TARGET} is too large at any quality.")


if __name__ == "__main__":
    main()
