"""What a person does on a page, and the situations that several tests need."""

import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import pytest
from hub import IMO, Hub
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


def hours_from_now(hours: float) -> datetime:
    return datetime.now(UTC) + timedelta(hours=hours)


def post_as(hub: Hub, authority: str, name: str, body: str) -> None:
    header = f'Version="1.6" MSRefId="{uuid.uuid4()}" SentAt="{hours_from_now(0):%FT%TZ}" Sender="{authority}" To="SSN"'
    if name.endswith("Req"):
        header += ' TimeoutValue="3600"'
    content = f'<Header {header}/><Body><OriginatorDetails From="{authority}"/>{body}</Body>'
    hub.call("/ssn", hub.tokens[authority], f'<{name} xmlns="urn:eu.emsa.ssn">{content}</{name}>')


def play_port_calls(hub: Hub) -> list[str]:
    """Spain reports two calls at Barcelona, and is asked for details. Returns pages that no one link leads to."""
    hub.let_spain_answer_by_form()
    cargo = """<HazmatNotificationInfoNonEUDepartures><HazmatCargoInformation HazmatOnBoardYorN="Y"/>
        <DangerousGoods UNNumber="1203" IMOHazardClass="3"/><DangerousGoods UNNumber="1830" IMOHazardClass="8"/>
        </HazmatNotificationInfoNonEUDepartures>"""
    arrival = f'<ArrivalNotificationDetails ATAPortOfCall="{hours_from_now(-2):%FT%TZ}"/>'
    for imo, name, blocks in [(IMO, "AURORA", cargo + arrival), ("9319466", "AURIGA", "")]:
        times = f'ETAToPortOfCall="{hours_from_now(0):%FT%TZ}" ETDFromPortOfCall="{hours_from_now(5):%FT%TZ}"'
        body = f"""<NotificationStatus UpdateStatus="N"/><Notification>
            <VesselIdentification IMONumber="{imo}" ShipName="{name}"/>
            <VoyageInformation ShipCallId="{name}" PortOfCall="ESBCN" {times}/>{blocks}</Notification>"""
        post_as(hub, "NCAESMAD1", "MS2SSN_PortPlus_Not", body)
    question = f"""<RequiredResponseCriteria>
        <ShipCallResp GetDetails="GetActiveHazmatForSelectedShip" GetHazmat="HazmatDetails"/>
        <SearchCriteria><ShipIdentificationCriteria IMONumber="{IMO}"/></SearchCriteria></RequiredResponseCriteria>"""
    post_as(hub, "NCADEBON1", "MS2SSN_ShipCall_Req", question)
    post_as(hub, "NCAESMAD1", "MS2SSN_ShipCall_Req", question.replace(' GetHazmat="HazmatDetails"', ""))
    answered = hub.listed("messages?message=SSN2MS_ShipCall_Res")[0]["dialogue"]
    calls = {call["state"]: call["id"] for call in hub.listed("calls")}
    notice = hub.listed("messages?message=MS2SSN_PortPlus_Not")[0]["id"]
    return [
        "/console/find?q=aur",
        f"/console/withdraw?id={notice}",
        f"/console/dialogues/{answered}",
        f"/console/calls/cancel?id={calls['expected']}",
        f"/console/calls/{calls['in-port']}",
    ]


def play_incident(hub: Hub) -> str:
    """Spain reports a spill to two neighbours and a port. Returns the incident's id."""
    hub.let_only_germany_take_alerts()
    # The hub needs a moment to load that directory, in which the port has a new name.
    wait_for(lambda: "Hamburg harbour" in str(hub.listed("authorities")))
    body = f"""<Notification><VesselIdentification IMONumber="{IMO}" ShipName="AURORA"/>
        <Incident Type="POLREP" Description="Fuel oil, two miles long, drifting east" IncidentID="ES-88"/>
        <Position Latitude="21655000" Longitude="-3150000" Timestamp="{hours_from_now(-1):%FT%TZ}"/>
        <Distribution><Recipient Country="DE"/><Recipient Country="FI"/><Recipient Authority="PORDEHAM01"/>
        </Distribution><ContactDetails Name="Watch room" Phone="+34 956 000 000"/></Notification>"""
    post_as(hub, "CSTESTR02", "MS2SSN_Alert_Not", body)
    wait_for(lambda: hub.listed("deliveries?state=dead&recipient=NCAFIHEL1"))
    return str(hub.listed("incidents")[0]["id"])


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
