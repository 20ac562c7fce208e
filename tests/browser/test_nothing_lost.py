"""Double clicks, the Back button, reloads and ended sessions lose nothing and do nothing twice."""

from collections.abc import Callable

import pytest
from hub import IMO, PASSWORD, Hub
from playwright.sync_api import Page, expect
from steps import SignIn, double_click, field, follow, press, title

PORT = "/console/authorities/entry?id=PORESBCN01"


def save(page: Page) -> None:
    press(page, "Review")
    press(page, "Save")


def test_a_double_click_removes_one_of_two_subscriptions(sign_in: SignIn) -> None:
    page = sign_in("operator")
    page.goto("/console/parties")
    follow(page, "Add a subscription")
    field(page, "party").fill("PTYADEFFXXX")
    field(page, "address").fill("cn=UVW,o=Provider B")
    field(page, "messages").fill("camt.054")
    save(page)
    press(page, "Remove…")
    double_click(page, "Remove")
    expect(page.get_by_role("status")).to_contain_text("Saved as")
    expect(page.get_by_role("main")).to_contain_text("sese.024")
    expect(page.get_by_role("main")).not_to_contain_text("camt.054")


@pytest.mark.parametrize(
    ("user", "path", "typed"),
    [("AdminSpain", PORT, "contact"), ("AdminA", "/console/users/entry?id=Auditor", "credentials")],
)
def test_going_back_keeps_typing_and_switches_nothing_on(sign_in: SignIn, user: str, path: str, typed: str) -> None:
    first = sign_in(user)
    second = sign_in("operator")
    first.goto(path)
    field(first, typed).fill("dn:CN=Night desk")
    follow(first, "Overview")
    second.goto(path)
    field(second, "active").select_option("no")
    save(second)
    expect(second.get_by_role("status")).to_contain_text("Saved as")

    first.go_back()
    expect(field(first, typed)).to_have_value("dn:CN=Night desk")
    save(first)
    expect(first.get_by_role("status")).to_contain_text("Saved as")
    expect(field(first, "active")).to_have_value("no")
    expect(field(first, typed)).to_have_value("dn:CN=Night desk")


def test_a_double_click_and_a_reload_show_the_one_token_that_works(hub: Hub, sign_in: SignIn) -> None:
    page = sign_in("AdminSpain")
    follow(page, "Authorities", "Add an authority")
    field(page, "id").fill("PORESVLC01")
    field(page, "location").fill("ESVLC")
    page.get_by_label("Make a new token").check()
    press(page, "Review")
    double_click(page, "Save")
    token = page.locator("#token").inner_text()
    page.reload()
    expect(page.locator("#token")).to_have_text(token)
    assert "PORESVLC01" in hub.call("/api/v1/whoami", token)[1]


def test_double_clicks_under_four_eyes_send_one_instruction(hub: Hub, sign_in: SignIn) -> None:
    maker = sign_in("Maker")
    checker = sign_in("Checker")
    follow(maker, "Instruct")
    field(maker, "document").fill(hub.sample("sese.023"))
    double_click(maker, "Submit the instruction")
    expect(maker.locator(".approval")).to_have_count(1)

    checker.goto("/console/approvals")
    double_click(checker, "Approve")
    expect(checker.get_by_role("status")).to_contain_text("approved by Checker")
    expect(maker.get_by_role("status")).to_contain_text("approved by Checker")
    assert len(hub.listed("messages?family=ecms&direction=in")) == 1


def test_a_notification_survives_a_reload_and_the_end_of_its_session(hub: Hub, sign_in: SignIn) -> None:
    page = sign_in("DutyOfficer")
    follow(page, "Notify", "Alert")
    field(page, "Description").fill("Adrift off Tarifa")
    field(page, "Type").select_option("POLREP")
    page.reload()
    hub.run("passwd", "DutyOfficer", typed=PASSWORD)
    press(page, "Send the notification")
    expect(page.get_by_role("status")).to_contain_text("the form was not sent")
    page.get_by_label("User").fill("DutyOfficer")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")

    expect(page.get_by_role("alert")).to_contain_text("Nothing was sent")
    expect(field(page, "Description")).to_have_value("Adrift off Tarifa")
    expect(field(page, "Type")).to_have_value("POLREP")
    assert hub.listed("messages") == []
    press(page, "Send the notification")
    expect(page.locator("#report")).to_contain_text("Adrift off Tarifa")


def test_without_the_script_a_kept_form_is_one_click_away(hub: Hub, new_page: Callable[..., Page]) -> None:
    page = new_page(java_script_enabled=False)

    def sign_in_here() -> None:
        page.get_by_label("User").fill("DutyOfficer")
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Sign in")

    hub.notify_hazmat()
    hub.run("passwd", "DutyOfficer", typed=PASSWORD)
    page.goto("/console/request?type=Hazmat")
    sign_in_here()
    field(page, "IMONumber").fill(IMO)
    hub.run("passwd", "DutyOfficer", typed=PASSWORD)
    press(page, "Send the request")
    sign_in_here()
    press(page, "Back to what you typed")
    press(page, "Send the request")
    expect(page.get_by_role("link", name="Look again")).to_be_visible()


def test_after_a_new_password_another_tab_still_signs_out(sign_in: SignIn) -> None:
    page = sign_in("DutyOfficer")
    other_tab = page.context.new_page()
    other_tab.goto("/console")
    page.goto("/console/account")
    for name, text in [("current", PASSWORD), ("new", "another password"), ("again", "another password")]:
        field(page, name).fill(text)
    double_click(page, "Change the password")
    expect(page.get_by_role("status")).to_have_text("The password is set.")

    press(other_tab, "Sign out")
    expect(title(other_tab)).to_have_text("Sign in")
    page.goto("/console")
    expect(title(page)).to_have_text("Sign in")


def test_an_answer_arrives_without_disturbing_the_typing(hub: Hub, sign_in: SignIn) -> None:
    hub.notify_hazmat()
    page = sign_in("DutyOfficer")
    follow(page, "Request", "Hazmat")
    field(page, "IMONumber").fill(IMO)
    field(page, "TimeoutValue").fill("120")
    press(page, "Send the request")
    search = page.get_by_role("searchbox", name="Find")
    search.fill("half a numb")
    hub.let_germany_answer()
    expect(page.locator(".story h2 .badge")).to_have_text("OK")
    expect(search).to_have_value("half a numb")
    expect(search).to_be_focused()


def test_the_faults_are_in_sight_on_a_phone_and_lead_to_their_fields(hub: Hub, sign_in: SignIn) -> None:
    page = sign_in("DutyOfficer")
    page.set_viewport_size({"width": 360, "height": 500})
    page.goto("/console/notify?type=Ship")
    field(page, "IMONumber").fill("12")
    field(page, "Latitude").fill("north")
    press(page, "Send the notification")
    faults = page.get_by_role("alert")
    expect(faults).to_be_in_viewport()
    expect(faults).to_contain_text("IMO number")
    faults.get_by_role("link", name="Latitude").click()
    expect(field(page, "Latitude")).to_be_focused()
    assert hub.listed("messages") == []
