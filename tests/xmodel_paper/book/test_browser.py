"""The book and JupyterLab, in headless Chromium."""

import filecmp
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import pytest
import tiny
from conftest import ROOT, python
from playwright.sync_api import expect, sync_playwright

from xmodel_paper import results, sources
from xmodel_paper.book.site import book
from xmodel_paper.rebuild.command import rebuild

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PAGES = [
    "index",
    *sources.notebook_sources(),
    "scorecard",
    "checks",
    *(f"manual-{name}" for name in sources.manual()),
]
PATIENCE = 60_000  # milliseconds
PHONE = {"width": 375, "height": 700}
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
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
    for name, content in book({path.stem: notebook for path, notebook in sources.read_all().items()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.fixture(scope="module")
def phone(browser):
    """A page with no network, and the list of what went wrong on it."""
    page, problems = browser.new_page(viewport=PHONE, offline=True), []
    page.on("requestfailed", problems.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request))
    page.on("console", lambda message: message.type != "error" or problems.append(message))
    page.on("pageerror", problems.append)
    yield page, problems
    page.close()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_offline_and_fits_a_phone(phone, site, name):
    page, problems = phone
    problems.clear()
    page.goto((site / f"{name}.html").as_uri())
    page.eval_on_selector_all("details", "folds => folds.forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.evaluate("document.fonts.ready")
    assert not problems
    assert page.evaluate(
        "[...document.images].every(image => image.naturalWidth > 0 && image.alt.length > 20)"
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth < 2 * image.width)")
    verdicts = "cells => cells.every(cell => cell.getBoundingClientRect().right <= innerWidth)"
    assert page.eval_on_selector_all(".verdicts td:last-child", verdicts)
    if name[0] == "0":
        assert page.locator("math").count() > 0
        assert page.evaluate(
            "[...document.fonts].some(font => font.family.includes('Book Math') && font.status == 'loaded')"
        )
    page.eval_on_selector_all(
        ".highlight, code, style, dt, strong", "cells => cells.forEach(cell => cell.remove())"
    )
    assert not re.findall(r".{0,20}(?:\$|\\[a-zA-Z]+|[_^]\{|\*\*).{0,20}", page.text_content("article"))


TOO_WIDE = """() => [...document.querySelectorAll("article *")].filter(
    box => box.scrollWidth > box.clientWidth + 1 && getComputedStyle(box).overflowX != "visible")"""


@pytest.mark.parametrize("name", PAGES)
def test_whatever_is_too_wide_for_a_phone_shows_that_it_scrolls(phone, site, name):
    page, _ = phone
    page.goto((site / f"{name}.html").as_uri())
    page.eval_on_selector_all("details", "folds => folds.forEach(fold => fold.open = true)")
    page.evaluate("document.fonts.ready")
    shows_it = """box => getComputedStyle(box).maskImage != "none"
        && (box.tagName == "PRE" || getComputedStyle(box, "::before").content.includes("scroll"))"""
    page.wait_for_function(f"({TOO_WIDE})().every({shows_it})", timeout=PATIENCE)


def test_code_never_wraps_and_88_columns_fit_a_desktop(browser, site):
    page = browser.new_page(offline=True)
    page.goto((site / "01_introduction.html").as_uri())
    code = page.locator(".cell_input pre").first
    code.evaluate("code => code.textContent = 'word '.repeat(17) + 'end'")
    heights = set()
    for width, fits in [(1920, True), (1280, True), (1024, True), (375, False)]:
        page.set_viewport_size({"width": width, "height": 900})
        assert code.evaluate("code => code.scrollWidth <= code.clientWidth") == fits, width
        heights.add(code.evaluate("code => code.clientHeight"))
    assert len(heights) == 1
    page.close()


def test_search_works_from_a_file_and_the_contents_follow_the_scroll(browser, site):
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    page.goto((site / "search.html").as_uri() + "?q=fluid")
    expect(page.locator("#search-results a[href^='refined_fluid.html']").first).to_be_visible()
    page.goto((site / "07_simulation_experiments.html").as_uri())
    expect(page.locator(".search-button-field:visible")).to_have_count(1)
    heading = page.locator("article h2", has_text="7.2")
    heading.evaluate(
        "heading => scrollTo({top: heading.getBoundingClientRect().top - 90, behavior: 'instant'})"
    )
    expect(page.locator(".page-toc a.active").first).to_contain_text("7.2")
    page.close()


@pytest.mark.parametrize(
    ("query", "target"),
    [
        ("Table 1", "07_simulation_experiments.html#table-1"),
        ("figure 4", "05_fluid_approximation.html#figure-4"),
        ("(16)", "05_fluid_approximation.html#equation-16"),
        ("(1)", "03_modelling_approach.html#equation-1"),
        ("Proposition 3", "05_fluid_approximation.html#proposition-3"),
    ],
)
def test_a_search_for_a_numbered_thing_leads_first_to_it(browser, site, query, target):
    page = browser.new_page(offline=True)
    page.goto((site / "search.html").as_uri() + f"?q={query}")
    first = page.locator("#search-results li a").first
    expect(first).to_have_attribute("href", target)
    first.click()
    expect(page.locator(":target")).to_be_in_viewport()
    page.close()


def test_every_numbered_thing_of_the_paper_is_in_the_book(site):
    book = "".join((site / f"{name}.html").read_text("utf-8") for name in sources.SECTIONS)
    counts = {"equation": 16, "figure": 5, "table": 1, "proposition": 5, "corollary": 1}
    for kind, count in counts.items():
        assert [book.count(f'id="{kind}-{k}"') for k in range(1, count + 1)] == [1] * count, kind


def test_a_claims_link_opens_its_verdicts(browser, site):
    page = browser.new_page(offline=True)
    page.goto((site / "scorecard.html").as_uri())
    page.locator("#why-prop5\\.z12 a").last.click()
    expect(page.locator("details.claims[open] td", has_text="18.37")).to_be_in_viewport()
    page.close()


def test_a_page_prints_dark_on_white_from_the_dark_theme(browser, site):
    page = browser.new_page(offline=True, color_scheme="dark")
    page.goto((site / "05_fluid_approximation.html").as_uri())
    red = "Number(getComputedStyle(document.querySelector('article h2')).color.match(/\\d+/)[0])"
    for media, test in ("screen", "> 150"), ("print", "< 100"), ("screen", "> 150"):
        page.emulate_media(media=media)
        page.wait_for_function(f"{red} {test}")
    page.close()


def test_a_slider_moves_by_keyboard_and_falls_back_to_the_figure(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "HOME", tiny.checkout(tmp_path / "home", **{tiny.NAME: tiny.section()}))
    rebuild([], tmp_path, {})
    address = (tmp_path / "html" / f"{tiny.NAME}.html").as_uri()
    html = tmp_path / "html"
    links = re.findall(
        r'href="([^"]*)" download',
        (html / "index.html").read_text("utf-8") + (html / f"{tiny.NAME}.html").read_text("utf-8"),
    )
    for name in (
        "claims.csv",
        "results.csv",
        "figures/section_1_overload.png",
        "figures/section_1_overload.pdf",
    ):
        assert name in links
        assert (html / name).read_bytes() == (tmp_path / name).read_bytes()
    page = browser.new_page(offline=True)
    for viewport in ({"width": 1300, "height": 900}, PHONE):
        page.set_viewport_size(viewport)
        page.goto(address)
        image, slider, seen = page.locator("figure img"), page.get_by_role("slider", name="height"), []
        for key, value in [("Shift", "50"), ("ArrowRight", "90"), ("Home", "10"), ("ArrowRight", "50")]:
            slider.press(key)
            expect(slider).to_have_attribute("aria-valuetext", value)
            page.wait_for_function("document.images[0].complete")
            seen.append(image.evaluate("image => image.currentSrc"))
            assert image.evaluate("image => image.naturalHeight > 300") == (viewport == PHONE)
        assert len(set(seen)) == 3
        assert seen[0] == seen[3]
        assert [address.rpartition("-")[2] for address in seen[1:3]] == ["2.png", "0.png"]

    shutil.rmtree(tmp_path / "html" / "frames")
    page.close()
    for scripts in (True, False):
        page = browser.new_page(java_script_enabled=scripts)
        page.goto(address)
        if scripts:
            page.locator("figure input").press("End")
        expect(page.locator("figure input")).to_be_hidden()
        expect(page.locator("figure img")).to_have_attribute("src", re.compile("^data:"))
        page.close()


class Lab:
    """A notebook open in JupyterLab."""

    PANEL = "(window.jupyterapp?.shell.currentWidget)"

    def __init__(self, page):
        self.page = page
        self.cells = page.locator(".jp-Notebook .jp-Cell")
        self.figure = page.locator(".jp-RenderedImage img")
        page.set_default_timeout(PATIENCE)
        page.wait_for_function(f"{self.PANEL}?.sessionContext?.session?.kernel?.status == 'idle'")

    def wait_for(self, promise):
        """Awaiting it in `evaluate` could hang for ever."""
        self.page.evaluate(f"() => {{ window.done = false; {promise}.then(() => window.done = true) }}")
        self.page.wait_for_function("window.done")

    def do(self, command):
        self.wait_for(f"window.jupyterapp.commands.execute('{command}')")

    def run(self, index, source=None):
        self.page.evaluate(f"{self.PANEL}.content.activeCellIndex = {index}")
        if source:
            self.page.evaluate(
                f"text => {self.PANEL}.content.activeCell.model.sharedModel.setSource(text)", source
            )
        self.do("notebook:run-cell")

    def slide(self, index=0):
        """Move a slider near its end, and see the figure change."""
        before = self.figure.nth(index).get_attribute("src")
        slider = self.page.locator(".noUi-target").first
        slider.click(position={"x": 0.9 * slider.bounding_box()["width"], "y": 2})
        expect(self.figure.nth(index)).not_to_have_attribute("src", before)

    def save_and_reopen(self):
        self.wait_for(f"{self.PANEL}.context.save()")
        self.wait_for(f"{self.PANEL}.sessionContext.shutdown()")
        self.page.reload()
        self.page.wait_for_function(f"{self.PANEL}?.context?.isReady")


@contextmanager
def jupyterlab(browser, folder, name):
    private = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    environment = os.environ | dict.fromkeys(private, str(folder)) | {"JUPYTER_TOKEN": secrets.token_hex()}
    (settings := folder / "lab/user-settings/@jupyterlab/notebook-extension").mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=folder, env=environment) as server:
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        try:
            while server.poll() is None and not list(folder.glob("jpserver-*-open.html")):
                time.sleep(0.2)
            info = json.loads(next(folder.glob("jpserver-*.json")).read_text())
            page.goto(f"{info['url']}lab/tree/notebooks/{name}.ipynb?token={info['token']}", timeout=PATIENCE)
            yield Lab(page)
        finally:
            page.close()
            server.kill()  # its kernel sees it go, and exits


def passes_nbval(folder):
    shutil.copy(ROOT / "notebooks" / "conftest.py", folder / "notebooks")
    run = python("-m", "pytest", "--nbval", "--nbval-current-env", "notebooks", cwd=folder)
    assert run.returncode == 0, run.stdout


SLOW = """from xmodel.simulation.progress import progress_bar

with progress_bar(2, None, " steps") as bar:
    bar.start_t = bar.last_print_t = bar.start_t - 9 if not bar.disable else 0  # as if it had taken long
    bar.update()
print("done")"""


def test_jupyterlab_as_people_use_it(browser, tmp_path):
    notebook = tiny.section(SLOW)
    parameters, model, check = map(
        [cell.source for cell in notebook.cells].index, (tiny.PARAMETERS, tiny.MODEL, tiny.CHECK)
    )
    with jupyterlab(browser, tiny.checkout(tmp_path, tiny=notebook), "tiny") as lab:
        lab.do("notebook:run-all-cells")
        expect(lab.cells.nth(check)).to_contain_text("queue 30")
        lab.slide()

        lab.run(model, "queue = 7")
        lab.run(check)
        expect(lab.cells.nth(check)).to_contain_text("not the recorded result")
        lab.run(model, tiny.MODEL)
        lab.run(parameters, tiny.PARAMETERS.replace("130", "140"))
        lab.do("notebook:run-all-cells")
        expect(lab.cells.nth(check)).to_contain_text("queue 40no verdict")

        lab.run(parameters, tiny.PARAMETERS)
        lab.do("notebook:run-all-cells")
        expect(lab.cells.nth(check)).to_contain_text("queue 30match")
        expect(lab.page.locator(".jp-Notebook .notice")).to_have_count(0)
        lab.save_and_reopen()
        expect(lab.figure).to_be_visible()
        expect(lab.page.locator(".jp-Notebook .jupyter-widgets")).to_have_count(0)
    bar, _ = nbformat.read(tmp_path / "notebooks" / "tiny.ipynb", 4).cells[-2].outputs
    assert bar.data == {}  # it was shown, and emptied
    passes_nbval(tmp_path)


def test_jupyterlab_leaves_a_notebook_that_was_only_opened_as_it_is(browser, tmp_path):
    name = "07_simulation_experiments"
    (tmp_path / "notebooks").mkdir()
    copy = shutil.copy(ROOT / "notebooks" / f"{name}.ipynb", tmp_path / "notebooks")
    with jupyterlab(browser, tmp_path, name) as lab:
        lab.page.wait_for_function(f"{lab.PANEL}.model.getMetadata('language_info').version")
        lab.save_and_reopen()
    assert filecmp.cmp(copy, ROOT / "notebooks" / f"{name}.ipynb", shallow=False)


@pytest.mark.long
def test_a_figure_of_section_5_moves_in_jupyterlab_and_outlives_its_kernel(browser, tmp_path):
    five = nbformat.read(ROOT / "notebooks" / "05_fluid_approximation.ipynb", 4)
    figures = [output.metadata for _, _, output in results.outputs({"five": five}, "figure")]
    first_with_sliders = ["sliders" in figure for figure in figures].index(True)
    with jupyterlab(browser, tiny.checkout(tmp_path, five=five), "five") as lab:
        lab.do("notebook:run-all-cells")
        lab.slide(first_with_sliders)
        lab.do("notebook:run-all-cells")
        lab.save_and_reopen()
        expect(lab.figure).to_have_count(len(figures))
    passes_nbval(tmp_path)


@pytest.mark.long
def test_what_is_typed_into_the_first_cell_is_checked_in_jupyterlab(browser, tmp_path):
    three = nbformat.read(ROOT / "notebooks" / "03_modelling_approach.ipynb", 4)
    first = three.cells[1].source
    with jupyterlab(browser, tiny.checkout(tmp_path, three=three), "three") as lab:

        def run_all(old, new):
            lab.run(1, first.replace(old, new))
            lab.do("notebook:run-all-cells")
            return lab.page.locator(".jp-Notebook .jp-Cell-outputArea")

        def shows(outputs, text):
            expect(outputs.filter(has_text=text).first).to_be_attached()

        shows(run_all("", ""), "In all")
        shows(run_all("lent_service =", "lent_servce ="), "Did you mean 'lent_service'")
        shows(run_all("incident = 60.0", "incident = -6"), "incident must be")
        shows(run_all("lent = 25", "lent = [10, 20]"), "lent must be")
        outputs = run_all("agents = 100", 'agents = "110"')
        shows(outputs, "agents = 110 (not 100)")
        shows(outputs, "without a verdict")
        expect(outputs.filter(has_text="This cell changed")).to_have_count(0)
        outputs = run_all("", "")
        shows(outputs, "independent results")
        expect(outputs.filter(has_text="verdict").filter(has_text="no verdict")).to_have_count(0)
        expect(lab.page.locator(".jp-Notebook .notice")).to_have_count(0)
