"""axe-core finds no violation of WCAG 2.1 AA on any page that links or forms lead to, in light and in dark.

With FAIRWAY_SCREENSHOTS naming a folder, each page is also saved there at the width of a desk and of a phone.
"""

import os
import re
from importlib.resources import files
from pathlib import Path
from typing import Literal

from hub import IMO, Hub
from playwright.sync_api import Page, expect
from steps import SignIn, field, play_dialogue, play_incident, play_port_calls, press

AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text(encoding="utf-8")
LOOKS: list[tuple[Literal["light", "dark"], int]] = [("light", 1280), ("dark", 360)]
RUN = """async () => {
    const found = await axe.run({ runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"] });
    return found.violations.map((it) => `${it.id}: ${it.nodes[0].html.slice(0, 200)}`);
}"""


def violations_on(page: Page, name: str) -> list[str]:
    page.wait_for_load_state()
    page.evaluate(AXE)
    found = []
    for scheme, width in LOOKS:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 740})
        found += [f"{name}, {scheme}: {violation}" for violation in page.evaluate(RUN)]
        if page.evaluate("document.documentElement.scrollWidth") > width:
            found.append(f"{name} scrolls sideways at {width} px")
        if folder := os.environ.get("FAIRWAY_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{width}-{re.sub(r'[^a-z]+', '-', name.lower())}.png", full_page=True)
    return found


def kind_of(path: str) -> str:
    """Pages that differ only in what they list count as one. Each type of notification has a form of its own."""
    return (
        path
        if re.search(r"notify\?type=|type=ShipCall|q=[a-z]", path)
        else re.sub(r"/[0-9a-f-]{36}|/\d+$", "/id", path.split("?")[0])
    )


def test_every_page_that_a_link_leads_to(hub: Hub, sign_in: SignIn) -> None:
    play_dialogue(hub, hub.mock("--status", "400"), "dead")
    call_pages = play_port_calls(hub)
    seen: set[str] = set()
    found = []
    for user in ["operator", "AdminSpain", "Maker"]:
        page = sign_in(user)
        unread = [f"/console/find?q={IMO}", *page.eval_on_selector_all("nav a", "all => all.map(it => it.pathname)")]
        if user == "AdminSpain":
            for path in call_pages:
                page.goto(path)
                found += violations_on(page, f"{kind_of(path)} of a call")
                seen.add(kind_of(path))
                unread += page.eval_on_selector_all("a.button", "all => all.map(it => it.getAttribute('href'))")
        while unread:
            path = unread.pop()
            if kind_of(path) in seen or re.search(r"/raw|/proof|\.csv", path):
                continue
            seen.add(kind_of(path))
            response = page.goto(path)
            assert response and response.ok, path
            found += violations_on(page, kind_of(path))
            unread += page.eval_on_selector_all("a[href^='/console']", "all => all.map(it => it.getAttribute('href'))")
    assert found == []
    assert {"/console/dialogues/id", "/console/users/groups/entry", "/console/instruct"} <= seen
    assert {f"/console/calls/{page}" for page in ["id", "change", "arrival", "departure", "cancel"]} <= seen
    assert {"/console/calls", "/console/notify?type=PortPlus", "/console/withdraw", "/console/waiting/answer"} <= seen


def test_the_pages_of_an_incident(hub: Hub, sign_in: SignIn) -> None:
    incident = play_incident(hub)
    found = []
    for user, name, paths in [
        ("Officer", "recipient", ["", "/incidents", f"/incidents/{incident}", f"/find?q={IMO}"]),
        ("DutyOfficer", "reporter", [f"/incidents/{incident}", f"/notify?type=Alert&incident={incident}"]),
    ]:
        page = sign_in(user)
        for path in paths:
            response = page.goto(f"/console{path}")
            assert response and response.ok, path
            found += violations_on(page, f"{name} {path.replace(incident, 'id')}")
    assert found == []


def test_the_pages_that_only_a_form_leads_to(hub: Hub, sign_in: SignIn) -> None:
    page = sign_in("AdminSpain")
    page.goto("/console/authorities/new")
    press(page, "Review")
    expect(page.get_by_role("alert")).to_be_visible()
    found = violations_on(page, "faults")
    field(page, "id").fill("PORESVLC01")
    field(page, "location").fill("ESVLC")
    page.get_by_label("Make a new token").check()
    press(page, "Review")
    found += violations_on(page, "review")
    press(page, "Save")
    found += violations_on(page, "token")
    page.goto("/console/absent")
    found += violations_on(page, "not found")
    page.goto("/console/sign-in")
    found += violations_on(page, "sign-in")

    maker = sign_in("Maker")
    for _ in range(2):
        maker.goto("/console/instruct")
        field(maker, "document").fill(hub.sample("sese.023"))
        press(maker, "Submit the instruction")
    maker.get_by_role("button", name="Cancel").first.click()
    expect(maker.get_by_role("status")).to_contain_text("cancelled")
    found += violations_on(maker, "waiting")
    assert found == []


def test_a_violation_would_be_noticed(sign_in: SignIn) -> None:
    page = sign_in("DutyOfficer")
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert any("label" in violation for violation in violations_on(page, "unlabelled"))
