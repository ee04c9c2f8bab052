"""JupyterLab as `make lab` starts it, and the report with no network, in a real browser."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from luqr.lab.report import write_report

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[1]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        browser = playwright.chromium.launch(executable_path=installed, args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1400})
        page.set_default_timeout(60_000)
        yield page
        browser.close()


@pytest.fixture
def lab(tmp_path):
    """`make lab` in a copy of the notebooks, so that nothing is saved into the checkout."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    (tmp_path / "luqr").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    options = f"--no-browser --allow-root --ip=127.0.0.1 --port={port} --ServerApp.port_retries=0"
    options += " --LabApp.news_url=None --LabApp.extension_manager=readonly"
    options += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    settings = {"JUPYTER_TOKEN": token} | {
        f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "RUNTIME", "DATA")
    }
    command = ["make", "-f", ROOT / "Makefile", "lab", "ACTIVE=1", f"PY={sys.executable}", f"LAB_ARGS={options}"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, start_new_session=True) as server:
        try:
            while not list(tmp_path.glob("jpserver-*.json")):
                assert server.poll() is None
                time.sleep(0.2)
            yield lambda name: f"http://127.0.0.1:{port}/lab/tree/notebooks/{name}?token={token}"
        finally:
            os.killpg(server.pid, signal.SIGTERM)


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu").get_by_text(item, exact=True).click()


def test_the_explorer_after_a_reload_and_after_its_kernel(page, lab, tmp_path):
    expect.set_options(timeout=60_000)
    page.goto(lab("14_explorer.ipynb"))
    expect(page.get_by_text("| Idle")).to_be_visible()
    choose(page, "Run", "Run All Cells")
    output = page.locator(".jp-CodeCell", has_text="explorer(family").locator(".jp-OutputArea")
    table, picture = output.locator("table:visible"), output.locator("img:visible")
    handle = page.locator(".widget-slider", has_text="size").locator(".noUi-handle")
    expect(handle).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()
    expect(table).to_contain_text("(3.19)")
    page.get_by_label("model").select_option("QR componentwise: R")
    expect(table).to_contain_text("(4.24)")
    expect(output.locator("table:not(:visible)")).to_contain_text("(4.24)")  # the still one, which is saved
    page.keyboard.press("Control+s")
    saved = tmp_path / "notebooks/14_explorer.ipynb"
    for _ in range(300):
        if "(4.24)" in saved.read_text(encoding="utf-8"):
            break
        page.wait_for_timeout(100)

    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(handle).to_be_visible()
    expect(table).to_contain_text("(4.24)")
    image = picture.get_attribute("src")
    handle.press("ArrowLeft")
    expect(output.locator("b:visible")).to_contain_text("ε = 5.62e-07")
    page.get_by_label("family").select_option("kahan")
    expect(output.locator("b:visible")).to_contain_text("kahan, n = 8")
    expect(picture).not_to_have_attribute("src", image)

    choose(page, "Kernel", "Shut Down Kernel")
    expect(page.get_by_text("No Kernel").first).to_be_visible()
    page.reload()
    expect(output).to_contain_text("model not found")
    expect(output.get_by_text("model not found")).to_be_hidden()
    expect(table).to_contain_text("(4.24)")
    expect(picture).to_be_visible()


def test_the_report_reads_offline_on_a_phone(page, tmp_path):
    notebooks = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
    write_report(tmp_path, [*notebooks, *sorted((ROOT / "docs").rglob("*.md"))])
    problems = []
    page.context.set_offline(True)
    page.on("requestfailed", lambda request: request.url.startswith("file") and problems.append(request.url))
    page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "index.html").as_uri())
    page.evaluate("new Promise(done => MathJax.Hub.Register.StartupHook('End', done))")
    assert page.locator("span.MathJax, span.MathJax_CHTML").count() > 200
    assert page.locator(".merror, .MathJax_Error, .noError").count() == 0 and "$" not in page.inner_text("body")
    sections = page.eval_on_selector_all("section", "all => all.map(s => s.id)")
    links = page.eval_on_selector_all("a[href]", "all => all.map(a => a.getAttribute('href'))")
    assert sections[: len(notebooks)] == [path.stem for path in notebooks] and set(links) == {
        f"#{name}" for name in [*sections, "contents"]
    }
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)") and problems == []

    condition = page.locator("section", has_text="Start here").first.locator(".MathJax_Display").first
    assert condition.evaluate("e => e.scrollWidth <= e.clientWidth + 2")
    unmarked = (
        "e => e.scrollWidth > e.clientWidth + 2 && getComputedStyle(e).overflowX == 'auto' && !e.matches('.scrolls')"
    )
    assert page.evaluate(f"[...document.querySelectorAll('section *')].filter({unmarked}).length") == 0
    claim = page.locator("td", has_text="holds").first.locator("+ td").bounding_box()
    assert claim["width"] > 150 and claim["x"] + claim["width"] <= 390
    page.locator("section").last.scroll_into_view_if_needed()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    expect(page.get_by_role("link", name="Contents", exact=True)).to_be_in_viewport()
    lines = "all => all.map(e => { const r = new Range(); r.selectNodeContents(e); return r.getClientRects().length })"
    assert set(page.locator(".output_area td", has_text=re.compile(r"^\d\.\d+e-\d+$")).evaluate_all(lines)) <= {0, 1}


@pytest.mark.skipif(not (FIREFOX := shutil.which("firefox-esr") or shutil.which("firefox")), reason="no Firefox")
def test_the_report_fits_in_firefox(tmp_path):
    """Playwright cannot drive a distribution's Firefox, so the page prints its own width, from a narrow frame."""
    write_report(tmp_path, [*sorted((ROOT / "notebooks").glob("[0-9]*.ipynb")), *sorted((ROOT / "docs").rglob("*.md"))])
    say = "dump(`fit ${document.documentElement.scrollWidth} ${document.querySelectorAll('.MathJax').length}\\n`)"
    with (tmp_path / "index.html").open("a") as report:
        report.write(f"<script>onload = () => MathJax.Hub.Register.StartupHook('End', () => {say})</script>")
    (tmp_path / "frame.html").write_text('<iframe src="index.html" width="390" height="800"></iframe>')
    (profile := tmp_path / "profile").mkdir()
    settings = ("browser.dom.window.dump.enabled", "network.dns.disabled")
    (profile / "user.js").write_text("".join(f'user_pref("{name}", true);\n' for name in settings))
    command = [FIREFOX, "--headless", "--no-remote", "--profile", profile, (tmp_path / "frame.html").as_uri()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as firefox:
        (watchdog := threading.Timer(300, os.killpg, (firefox.pid, signal.SIGKILL))).start()
        try:
            _, width, formulas = next(line for line in firefox.stdout if line.startswith("fit ")).split()
        finally:
            watchdog.cancel()
            os.killpg(firefox.pid, signal.SIGKILL)
    assert int(width) <= 390 and int(formulas) > 200
