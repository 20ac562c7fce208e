"""An officer reports a spill, one neighbour acknowledges it, and another's system fails to take it."""

import re

from hub import IMO, Hub
from playwright.sync_api import expect
from steps import SignIn, double_click, field, follow, press, title


def test_a_spill_is_reported_and_acknowledged_and_the_reporter_sees_who_has_it(hub: Hub, sign_in: SignIn) -> None:
    hub.let_only_germany_take_alerts()
    reporter = sign_in("DutyOfficer")
    follow(reporter, "Incidents", "Report an incident")
    field(reporter, "Type").select_option(label="Pollution report (POLREP)")
    reporter.get_by_label("Description").fill("Fuel oil, drifting east")
    reporter.get_by_label("Latitude").fill("36° 05,5' N")
    reporter.get_by_label("Longitude").fill("5,25 S")
    reporter.get_by_label("IMO number").fill(IMO)
    reporter.get_by_role("checkbox", name="Germany").check()
    reporter.get_by_role("checkbox", name="Finland").check()
    reporter.get_by_label("Authority 1").fill("hamburg")
    press(reporter, "Send the notification")
    expect(reporter.locator(".field.invalid")).to_contain_text(re.compile("Longitude.*180 west to 180 east"))
    field(reporter, "Longitude").fill("5,25 W")
    double_click(reporter, "Send the notification")
    expect(title(reporter)).to_contain_text("Pollution report (POLREP) ES-")
    rows = reporter.locator("#recipients tbody tr")
    expect(rows).to_contain_text([re.compile(r"Finland.*Not reached.*failed for good.*\+358"), "Germany", "Hamburg"])

    neighbour = sign_in("Officer")
    expect(neighbour.get_by_role("link", name="Incidents 1")).to_be_visible()
    neighbour.locator("#to-acknowledge").get_by_role("link").click()
    expect(neighbour.locator("#report")).to_contain_text(re.compile("drifting east.*36°05.5.N 005°15.W"))
    double_click(neighbour, "Acknowledge")
    expect(neighbour.get_by_role("status")).to_contain_text("Acknowledged for NCADEBON1")
    expect(neighbour.get_by_role("link", name="Incidents", exact=True)).to_be_visible()

    # The reporter's page follows without a reload.
    expect(rows).to_contain_text(["Not reached", "Not acknowledged", re.compile("Germany.*Acknowledged.*by Officer")])
    neighbour.get_by_role("button", name="Acknowledge for them").click()
    expect(reporter.locator("#recipients")).to_contain_text(re.compile("2 of 3 acknowledged.*1 not reached"))

    follow(reporter, "Close the incident")
    expect(field(reporter, "Description")).to_have_value("Fuel oil, drifting east")
    press(reporter, "Send the notification")
    expect(reporter.locator("#report h2")).to_contain_text("Closed")
    expect(reporter.locator("#recipients")).to_contain_text("0 of 3 acknowledged")
    assert len(hub.listed("messages?message=MS2SSN_Alert_Not")) == 2
