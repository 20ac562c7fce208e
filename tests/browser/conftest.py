"""Headless Chromium from PATH, and a hub for each test. A CSP violation or a request to another host fails the test."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from hub import PASSWORD, Hub
from playwright.sync_api import Browser, BrowserContext, Page, Route, expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "these tests need chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def hub(tmp_path: Path) -> Iterator[Hub]:
    with ExitStack() as cleanup:
        yield Hub(tmp_path, cleanup)


@pytest.fixture
def offences() -> Iterator[list[str]]:
    found: list[str] = []
    yield found
    assert found == []


@pytest.fixture
def new_page(browser: Browser, hub: Hub, offences: list[str]) -> Iterator[Callable[[], Page]]:
    """Each page has cookies of its own."""
    contexts: list[BrowserContext] = []

    def stop(route: Route) -> None:
        offences.append(f"a request to {route.request.url}")
        route.abort()

    def make(java_script_enabled: bool = True) -> Page:
        contexts.append(browser.new_context(base_url=hub.url, java_script_enabled=java_script_enabled))
        contexts[-1].route(lambda url: not url.startswith(f"{hub.url}/"), stop)
        page = contexts[-1].new_page()
        page.on("console", lambda it: offences.append(it.text) if "Content Security Policy" in it.text else None)
        return page

    yield make
    for context in contexts:
        context.close()


@pytest.fixture
def sign_in(hub: Hub, new_page: Callable[[], Page]) -> Callable[[str], Page]:
    def as_user(user: str) -> Page:
        hub.run("passwd", user, typed=PASSWORD)
        page = new_page()
        page.goto("/console")
        page.get_by_label("User").fill(user)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Overview")
        return page

    return as_user
