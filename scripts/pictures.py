"""Take the pictures in docs/images. Takes the demo's store, and needs Chromium."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from bench.serve import serving

ROOT = Path(__file__).parents[1]
NOTEBOOK = ROOT / "notebooks/2-duplicates.ipynb"


def executed_notebook(store: Path, folder: str) -> Path:
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", "--output-dir"]
    environment = {**os.environ, "WEBMILL_STORE": str(store)}
    subprocess.run([*command, folder, NOTEBOOK], env=environment, check=True)
    return Path(folder, f"{NOTEBOOK.stem}.html")


def main(store: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        notebook, report = executed_notebook(store, folder), Path(folder, "report.html")
        subprocess.run([sys.executable, "-m", "webmill", "report", store, report], check=True)
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.route("https://**", lambda route: route.abort())  # The notebook asks for MathJax.
        with serving(store) as port:
            for name, url, height in (
                ("search", f"http://127.0.0.1:{port}/?q=asyncio+event+loop", 620),
                ("report", report.as_uri(), 900),
                ("notebook", notebook.as_uri(), 1100),
            ):
                tab.set_viewport_size({"width": 1100, "height": height})
                tab.goto(url)
                tab.screenshot(path=ROOT / f"docs/images/{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
