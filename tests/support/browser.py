"""Headless Chromium, and a `tcas play` to point it at."""

import http.client
import json
import os
import shutil
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from extras import need

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
HOSTILE = "</script><img src=x onerror=alert(1)><!-- &amp; \"'"


@contextmanager
def chromium():
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        reason = "Chromium is not on PATH, nor named by CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with need("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def tab(browser, address, logs=(), **device):
    """A page that must log nothing but `logs`, and ask for nothing beyond where it came from."""
    page, complaints, asked = browser.new_page(**(device or LAPTOP)), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: asked.append(request.url))
    try:
        page.goto(address)
        yield page
    finally:
        page.close()
    assert complaints == list(logs)
    home = address.partition("?")[0]
    assert [url for url in asked if not url.startswith((home, "data:"))] == []


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def phone(width):
    return PHONE | {"viewport": {"width": width, "height": 740}}


CUT_OFF = """width => [...document.querySelectorAll("td, dd, button, output, h1, p, li, small")]
    .filter((each) => each.checkVisibility() && each.clientWidth && each.textContent)
    .filter((each) => getComputedStyle(each).textOverflow !== "ellipsis")
    .filter((each) => each.scrollWidth > each.clientWidth + 1
        || each.getBoundingClientRect().right > width)
    .map((each) => each.textContent)"""


def fits_its_window(page):
    """Whether the page needs no scrolling sideways. A text that is cut off fails the test."""
    width = page.viewport_size["width"]
    cut_off = page.evaluate(CUT_OFF, width)
    assert cut_off == [], cut_off
    return page.evaluate("document.documentElement.scrollWidth") <= width


def call(address, path, body=None, headers=None, query=None):
    """The status and the answer of one request, which has the address's token by default."""
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=120)
    try:
        data = json.dumps(body) if isinstance(body, dict) else body
        target = f"{path}?{parts.query if query is None else query}"
        connection.request("GET" if body is None else "POST", target, data, headers or {})
        response = connection.getresponse()
        is_json = response.getheader("Content-Type") == "application/json"
        return response.status, json.load(response) if is_json else response.read().decode()
    finally:
        connection.close()


@contextmanager
def serving(run, keep=None, speed=100, wait_s=60):
    """Serves a run that is `with_human_pilot` from a thread, and yields its address."""
    need("starlette"), need("uvicorn")
    from tcas_env.play.play_state import PlayState
    from tcas_env.play.server import GuardedPort, play_page, server_for

    listener = GuardedPort(0)
    server = server_for(PlayState(run, 0, keep), play_page(run, speed, wait_s), listener)
    thread = threading.Thread(target=server.run, args=([listener.socket],))
    thread.start()
    try:
        yield listener.address
    finally:
        server.should_exit = True
        thread.join()
        listener.socket.close()
