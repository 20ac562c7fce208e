"""What people do in the console, by the words that they see."""

from collections.abc import Callable

from hub import IMO, PASSWORD, Hub
from playwright.sync_api import Page, expect
from steps import SignIn, field, find, follow, play_dialogue, press, tab_to, title, wait_for


def test_only_the_right_password_signs_in_and_signing_out_ends_it(sign_in: SignIn) -> None:
    page = sign_in("DutyOfficer")
    press(page, "Sign out")
    expect(title(page)).to_have_text("Sign in")
    page.goto("/console/messages")
    page.get_by_label("User").fill("DutyOfficer")
    page.get_by_label("Password").fill("not the password")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_text("The user or the password is wrong.")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
    expect(title(page)).to_have_text("Messages")


def test_an_imo_number_leads_to_the_dialogue_on_one_screen(hub: Hub, sign_in: SignIn) -> None:
    play_dialogue(hub, hub.mock(), "delivered")
    page = sign_in("DutyOfficer")
    find(page, f"IMO {IMO}")
    expect(page.locator(".parties > div")).to_contain_text(["CSTESTR02", "PORDEHAM01", "+49 228 000 000"])
    legs = page.locator(".leg")
    expect(legs).to_contain_text(["MS2SSN_Hazmat_Req", "SSN2MS_Hazmat_Req", "MS2SSN_Hazmat_Res", "SSN2MS_Hazmat_Res"])
    expect(legs.last).to_contain_text("delivered")
    expect(legs.last).to_be_in_viewport(ratio=1)
    legs.nth(2).get_by_text("MS2SSN_Hazmat_Res").click()
    expect(title(page)).to_have_text("MS2SSN_Hazmat_Res")
    expect(page.locator(".source")).to_contain_text('Sender="NCADEBON1"')


def test_a_new_port_posts_with_its_new_token(hub: Hub, sign_in: SignIn) -> None:
    page = sign_in("AdminSpain")
    follow(page, "Authorities", "Add an authority")
    field(page, "id").fill("PORESVLC01")
    field(page, "role").select_option("POR")
    field(page, "location").fill("Valencia")
    page.get_by_label("notify:Port", exact=True).check()
    page.get_by_label("Make a new token").check()
    press(page, "Review")
    expect(page.locator(".field.invalid input")).to_have_value("Valencia")
    field(page, "location").fill("ESVLC")
    press(page, "Review")
    press(page, "Save")
    token = page.locator("#token").inner_text()
    follow(page, "I have copied it")
    expect(title(page)).to_have_text("PORESVLC01")
    assert token not in page.content()

    message = hub.sample("1-port-notification").replace("NCAESMAD1", "PORESVLC01").replace("PORESBCN01", "PORESVLC01")
    assert hub.call("/ssn", token, message)[0] == 202
    follow(page, "Its messages")
    expect(page.get_by_role("row").filter(has_text="MS2SSN_Port_Not")).to_contain_text("accepted")


def test_the_answer_to_a_request_appears_by_itself(hub: Hub, sign_in: SignIn) -> None:
    hub.notify_hazmat()
    page = sign_in("DutyOfficer")
    follow(page, "Request", "Hazmat")
    field(page, "IMONumber").fill(IMO)
    field(page, "TimeoutValue").fill("120")
    press(page, "Send the request")
    expect(page.locator(".story h2 .badge")).to_have_text("open")
    hub.let_germany_answer()
    expect(page.locator("section", has_text="The answer").locator(".source")).to_contain_text('StatusCode="OK"')


def test_a_dead_delivery_is_resent(hub: Hub, sign_in: SignIn) -> None:
    play_dialogue(hub, hub.mock("--status", "400"), "dead")
    hub.route("requester_url", hub.mock("--record", "taken"))
    page = sign_in("AdminSpain")
    page.get_by_role("link", name="Dead deliveries").click()
    expect(page.locator("summary").first).to_contain_text("400")
    press(page, "Resend")
    expect(page.get_by_role("status")).to_contain_text("was resent, and has been delivered.")
    wait_for(lambda: any("SSN2MS_Hazmat_Res" in it.read_text() for it in hub.folder.glob("taken/*")))


def test_an_instruction_takes_four_eyes(hub: Hub, sign_in: SignIn) -> None:
    maker, checker = sign_in("Maker"), sign_in("Checker")
    follow(maker, "Instruct")
    field(maker, "document").fill(hub.sample("sese.023"))
    press(maker, "Submit the instruction")
    expect(maker.locator(".approval")).to_contain_text("another person must approve it")
    expect(maker.get_by_role("button", name="Approve")).to_have_count(0)
    assert hub.listed("messages?family=ecms") == []

    checker.get_by_role("link", name="Approvals").click()
    expect(checker.locator(".approval")).to_contain_text("<FaceAmt>1000000</FaceAmt>")
    press(checker, "Approve")
    expect(checker.get_by_role("main")).to_contain_text("submitted by Maker, approved by Checker")
    _, handed_over = hub.call("/mailbox?wait=30", hub.tokens["application"])
    assert 'Channel="U2A"' in handed_over
    assert "MOBILISE-1" in handed_over


def test_markup_in_a_ships_name_stays_text(sign_in: SignIn) -> None:
    name, page = '"><img src=x><b>Ærø</b>', sign_in("DutyOfficer")
    follow(page, "Notify", "Alert")
    field(page, "ShipName").fill(name)
    field(page, "IMONumber").fill("12")
    field(page, "Type").select_option("SITREP")
    field(page, "Description").fill("Adrift")
    press(page, "Send the notification")
    expect(page.locator(".field.invalid input")).to_have_value("12")
    expect(field(page, "ShipName")).to_have_value(name)
    expect(page.locator("main img, main b")).to_have_count(0)
    field(page, "IMONumber").fill(IMO)
    press(page, "Send the notification")
    expect(page.locator("#report")).to_contain_text(name)
    expect(page.locator("main img, main b")).to_have_count(0)
    follow(page, "The message")
    expect(page.locator(".source")).to_contain_text("&lt;img src=x&gt;&lt;b&gt;Ærø&lt;/b&gt;")
    expect(page.locator("main img, main b")).to_have_count(0)


def test_the_keyboard_alone_leads_from_signing_in_to_a_leg(hub: Hub, new_page: Callable[[], Page]) -> None:
    play_dialogue(hub, hub.mock(), "delivered")
    hub.run("passwd", "DutyOfficer", typed=PASSWORD)
    page = new_page()
    page.goto("/console")
    expect(page.get_by_label("User")).to_be_focused()
    page.keyboard.type("DutyOfficer")
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    tab_to(page, page.get_by_role("searchbox", name="Find"))
    page.keyboard.type(f"{IMO}\n")
    tab_to(page, page.locator(".leg").last)
    page.keyboard.press("Enter")
    expect(title(page)).to_have_text("SSN2MS_Hazmat_Res")


def test_no_page_scrolls_sideways_on_a_phone(hub: Hub, sign_in: SignIn) -> None:
    play_dialogue(hub, hub.mock("--status", "400"), "dead")
    seen = {f"/console/find?q={IMO}", f"/console/messages/{hub.listed('messages')[0]['id']}"}
    for user in ["operator", "DutyOfficer", "Maker"]:
        page = sign_in(user)
        page.set_viewport_size({"width": 360, "height": 740})
        paths = {str(link.get_attribute("href")) for link in page.locator("nav a").all()}
        for path in sorted(paths | seen if user == "operator" else paths - seen):
            response = page.goto(path)
            assert response and response.ok, path
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        seen |= paths


def test_a_policy_violation_would_be_noticed(hub: Hub, new_page: Callable[[], Page], offences: list[str]) -> None:
    page = new_page()
    page.goto("/console")
    with page.expect_console_message():
        page.evaluate("document.body.setAttribute('style', 'color: red')")
    assert "style-src" in offences.pop()
