"""What a person does on a page, and the situations that several tests need."""

import time
from collections.abc import Callable

import pytest
from hub import Hub
from playwright.sync_api import Locator, Page, expect

SignIn = Callable[[str], Page]


def press(page: Page, button: str) -> None:
    page.get_by_role("button", name=button, exact=True).click()


def follow(page: Page, *links: str) -> None:
    for link in links:
        page.get_by_role("link", name=link, exact=True).click()


def field(page: Page, name: str) -> Locator:
    return page.locator(f"main [name={name}]")


def title(page: Page) -> Locator:
    return page.get_by_role("heading", level=1)


def find(page: Page, text: str) -> None:
    page.get_by_role("searchbox", name="Find").fill(text)
    press(page, "Find")


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.1)


def tab_to(page: Page, target: Locator) -> None:
    expect(target).to_be_visible()
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("it => it === document.activeElement"):
            expect(target).to_have_css("outline-style", "solid")
            return
    pytest.fail(f"Tab does not reach {target}")


def play_dialogue(hub: Hub, requester: str, state: str) -> None:
    hub.route("requester_url", requester)
    hub.let_germany_answer()
    hub.notify_hazmat()
    hub.request_hazmat()
    wait_for(lambda: hub.listed(f"deliveries?state={state}&recipient=CSTESTR02"))


def double_click(page: Page, button: str) -> None:
    """Two clicks 120 ms apart, while each answer takes 250 ms longer than it would."""
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    slow = {"offline": False, "latency": 250, "downloadThroughput": -1, "uploadThroughput": -1}
    network.send("Network.emulateNetworkConditions", slow)
    with page.expect_event("load"):
        page.get_by_role("button", name=button, exact=True).first.evaluate(
            "it => { it.click(); setTimeout(() => it.click(), 120) }"
        )
    network.detach()
