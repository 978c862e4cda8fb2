"""The book and a slider, in headless Chromium."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from conftest import ROOT

from xmodel.paper.book import book

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PAGES = ["index", *sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = [shutil.which(name) for name in (os.environ.get("CHROMIUM", "chromium"), "google-chrome")]
    if not any(found):
        (pytest.fail if os.environ.get("XMODEL_REQUIRE_BROWSER") else pytest.skip)(
            "Chromium is not installed"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0] or found[1], args=QUIET)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("html")
    notebooks = {name: nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4) for name in PAGES[1:]}
    for name, content in book(notebooks).items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_offline_and_fits_a_phone(browser, site, name):
    page, problems = browser.new_page(viewport={"width": 375, "height": 700}, offline=True), []
    page.on("requestfailed", problems.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request))
    page.on("console", lambda message: message.type != "error" or problems.append(message))
    page.goto((site / f"{name}.html").as_uri())
    page.evaluate("document.fonts.ready")
    assert not problems
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate(
        "[...document.images].every(image => image.naturalWidth > 0 && image.alt.length > 20)"
    )
    for link in page.eval_on_selector_all("a", "links => links.map(a => a.getAttribute('href'))"):
        file, _, anchor = link.partition("#")
        target = (site / (file or f"{name}.html")).read_text(encoding="utf-8")
        assert not anchor or f'id="{anchor}"' in target
    if name[0] == "0":
        assert page.locator("math").count() > 0
        assert page.evaluate("[...document.fonts].every(font => font.status == 'loaded')")
    page.eval_on_selector_all(".highlight", "cells => cells.forEach(cell => cell.remove())")
    assert not re.findall(r"\$|\\[a-zA-Z]+|[_^]\{|\*\*", page.text_content("main"))
    page.close()


def test_a_slider_redraws_figure_4_in_jupyterlab(browser, tmp_path):
    from playwright.sync_api import expect

    shutil.copy(ROOT / "notebooks" / "05_fluid_approximation.ipynb", tmp_path / "five.ipynb")
    private = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    environment = os.environ | dict.fromkeys(private, str(tmp_path)) | {"JUPYTER_TOKEN": secrets.token_hex()}
    (settings := tmp_path / "lab/user-settings/@jupyterlab/notebook-extension").mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            while server.poll() is None and not list(tmp_path.glob("jpserver-*-open.html")):
                time.sleep(0.2)
            info = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())
            page = browser.new_page(viewport={"width": 1300, "height": 900})
            page.set_default_timeout(240_000)
            page.goto(f"{info['url']}lab/tree/five.ipynb?token={info['token']}")
            kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
            page.wait_for_function(f"{kernel}?.status == 'idle'")
            page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
            image = page.locator("img.widget-image")
            image.scroll_into_view_if_needed()
            before, first = image.get_attribute("src"), image.screenshot()
            page.locator(".noUi-handle").first.click()
            slider = page.locator(".noUi-target").first
            slider.click(position={"x": 0.9 * slider.bounding_box()["width"], "y": 2})
            expect(image).not_to_have_attribute("src", before, timeout=120_000)
            assert float(page.locator(".widget-readout").first.inner_text()) > 7
            assert image.screenshot() != first
            page.close()
        finally:
            server.terminate()
