"""The report in headless Chromium."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from picture_support import HOSTILE, SOLITON, ran
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from support import cli

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
PATIENCE = 120_000  # milliseconds


def crest(page):
    """Where the top of the orange curve is, in pixels from the left."""
    picture = Image.open(io.BytesIO(page.locator("#waves").screenshot())).convert("RGB")
    distance = np.abs(np.asarray(picture, int) - (0xE6, 0x9F, 0)).sum(axis=2)
    rows, columns = np.nonzero(distance < 90)
    return columns[rows < rows.min() + 20].mean() if rows.size else None


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is on PATH")
@pytest.mark.slow
def test_the_slider_moves_the_wave_with_no_network_and_labels_stay_text():
    schemes = [{"name": "standard", "label": HOSTILE[1]}, {"name": "spectral", "label": HOSTILE[0]}]
    folder = ran(SOLITON, schemes=schemes, time={"end": 4, "step": 1e-2})
    assert cli("report", folder, "--out", "sent/page.html").returncode == 0
    shutil.rmtree(folder)
    address = Path("sent/page.html").absolute().as_uri()
    requests, complaints = [], []
    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in QUIET]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=flags)
        page = browser.new_page(offline=True)
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", complaints.append)
        page.on("console", complaints.append)
        page.goto(address)

        names = page.locator("#keys label").all_text_contents()
        assert names == ["exact solution", *reversed(HOSTILE)]
        assert page.locator("tbody td:first-child").all_text_contents() == names[1:]
        assert page.title() == "experiment: kdvrun report"
        widths = page.locator("img").evaluate_all("all => all.map(image => image.naturalWidth)")
        assert len(widths) == 3 and min(widths) > 900

        page.get_by_label(HOSTILE[0]).uncheck()
        slider, clock, crests = page.get_by_role("slider"), page.locator("#clock"), {}
        for key, time in (("End", "4"), ("Home", "0"), ("ArrowRight", "0.8")):
            slider.press(key)
            assert clock.text_content() == f"t = {time}"
            crests[float(time)] = crest(page)
        unit = (page.locator("#waves").bounding_box()["width"] - 86) / 24  # less the margins
        for time, place in crests.items():
            assert (place - crests[0]) / unit == pytest.approx(2 * time, abs=0.25)

        slider.fill("4")
        page.get_by_role("button", name="Play").click()
        expect(clock).to_have_text("t = 4", timeout=PATIENCE)
        assert crest(page) == crests[4]
        page.get_by_label(HOSTILE[1]).uncheck()
        assert crest(page) is None
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not complaints
