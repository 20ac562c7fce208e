"""A port's person and another state's officer follow one call."""

import re

from hub import IMO, Hub
from playwright.sync_api import expect
from steps import SignIn, double_click, field, find, follow, hours_from_now, press, title


def test_a_call_from_notice_to_departure_whose_dangerous_goods_another_state_reads(hub: Hub, sign_in: SignIn) -> None:
    hub.let_spain_answer_by_form()
    port = sign_in("AdminSpain")
    follow(port, "Port calls")
    expect(title(port)).to_have_text("Port calls at Barcelona (ESBCN)")
    follow(port, "Notify a call")
    port.get_by_label("IMO number").fill(IMO)
    port.get_by_label("Ship's name").fill("Bahía Blanca")
    port.get_by_label("Last port").fill("hamburg")
    field(port, "ETAToPortOfCall").fill(f"{hours_from_now(2):%F %R}")
    field(port, "ETDFromPortOfCall").fill(f"{hours_from_now(1):%F %R}")
    port.get_by_label("Dangerous goods on arrival").select_option(label="Yes")
    press(port, "Send the notification")
    expect(port.locator(".field.invalid")).to_contain_text(re.compile("ETD.* is before ETA"))
    # The form is loaded again, since Back cannot return to one that was refused without posting it.
    port.go_back()
    field(port, "ETDFromPortOfCall").fill(f"{hours_from_now(9):%F %R}")
    double_click(port, "Send the notification")
    expect(title(port)).to_have_text("Bahía Blanca at Barcelona")
    state = port.locator("section.call h2")
    expect(state).to_contain_text(re.compile("Expected.*Dangerous goods"))

    port.go_back()
    expect(port.get_by_label("Ship's name")).to_have_value("Bahía Blanca")
    press(port, "Send the notification")
    expect(port.get_by_role("alert")).to_contain_text("another call has this already")
    port.goto(f"/console/calls/{hub.listed('calls')[0]['id']}")

    follow(port, "Change the ETA or other data")
    new_eta = f"{hours_from_now(0):%F %R}"
    field(port, "ETAToPortOfCall").fill(new_eta)
    press(port, "Send the changes")
    expect(port.locator(".parties")).to_contain_text(f"ETA {new_eta}")
    follow(port, "Report the arrival")
    port.get_by_label("Berth").fill("Moll de l'Energia")
    press(port, "Report the arrival")
    expect(state).to_contain_text("In port")
    follow(port, "The port's board")
    expect(port.locator("#in-port").get_by_role("row").last).to_contain_text(re.compile("Bahía.*Moll.*Dangerous goods"))
    expect(port.locator(".timeline rect.in-port")).to_be_visible()

    officer = sign_in("Officer")
    find(officer, "bahia")
    expect(title(officer)).to_have_text(f"Bahía Blanca (IMO {IMO})")
    expect(officer.locator("#hazmat")).to_contain_text(re.compile(r"Barcelona.*Dangerous goods on board\s*Yes"))
    officer.get_by_label("Wait for").select_option(label="15 minutes")
    press(officer, "Details of dangerous goods")
    expect(officer.locator(".story h2 .badge")).to_have_text("open")

    port.reload()
    port.get_by_role("link", name="To answer 1").click()
    follow(port, "Answer")
    goods = [("1203", "PETROL", "3"), ("1830", "SULPHURIC ACID", "8")]
    for row, (number, name, hazard_class) in enumerate(goods):
        port.get_by_label("UN number").nth(row).fill(number)
        port.get_by_label("Proper shipping name").nth(row).fill(name)
        port.get_by_label("IMO hazard class").nth(row).select_option(hazard_class)
    double_click(port, "Send the answer")
    expect(port.locator(".story h2 .badge")).to_have_text("OK")
    rows = officer.locator("#details tbody tr")
    expect(rows).to_contain_text(["PETROL3: flammable liquids", "SULPHURIC ACID8: corrosive substances"])

    follow(port, "Barcelona (ESBCN)", "Report the departure")
    press(port, "Report the departure")
    expect(state).to_contain_text("Departed")
    expect(port.locator("#history tbody tr")).to_contain_text(["Departed", "In port", new_eta, "Hamburg (DEHAM)"])
    assert len(hub.listed("messages?message=MS2SSN_PortPlus_Not")) == 4
