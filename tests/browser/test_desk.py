"""A maker mobilises a bond by form, a checker approves what it says in words, and both see it settle."""

from hub import Hub
from playwright.sync_api import expect
from steps import SignIn, double_click, field, follow, press, title
from test_accessibility import violations_on

SENTENCE = "Mobilise 1,500,000 face amount of XS0000000009 to ASSET-A-1 on 25 December 2026"


def test_a_bond_is_mobilised_under_four_eyes_and_settles(hub: Hub, sign_in: SignIn) -> None:
    maker = sign_in("Maker")
    follow(maker, "Instruct", "Mobilise securities")
    maker.get_by_label("ISIN").fill("xs0000000008")
    field(maker, "amount").fill("1.500k")
    maker.get_by_label("To the account").select_option("ASSET-A-1")
    maker.get_by_label("Settlement date").fill("2026-12-25")
    reference = field(maker, "reference").input_value()
    press(maker, "Submit the instruction")
    expect(maker.get_by_role("alert")).to_contain_text("check digit does not fit")
    expect(maker.get_by_role("alert")).to_contain_text("do you mean 1500000 or 1500?")
    assert violations_on(maker, "mobilise") == []
    field(maker, "isin").fill("xs0000000009")
    maker.get_by_label("the point separates thousands").check()
    double_click(maker, "Submit the instruction")
    expect(maker.locator(".sentence")).to_have_text([SENTENCE])

    checker = sign_in("Checker")
    follow(checker, "Approvals 1")
    expect(checker.locator(".sentence")).to_have_text(SENTENCE)
    expect(checker.get_by_role("row", name="Face amount")).to_contain_text("1,500,000")
    source = checker.get_by_text("<FaceAmt>1500000</FaceAmt>")
    expect(source).to_be_hidden()
    checker.get_by_text("The XML that will be sent").click()
    expect(source).to_be_visible()
    assert hub.listed("instructions") == []
    press(checker, "Approve")
    expect(checker.get_by_role("status")).to_contain_text("is now submitted")

    # Both pages follow without a reload.
    hub.let_the_application_answer()
    for page in [maker, checker]:
        expect(page.get_by_role("status")).to_contain_text("is now settled")
        follow(page, "The instruction")
        expect(title(page)).to_have_text(f"Instruction {reference}")
        expect(page.get_by_role("main")).to_contain_text("It has settled.")
    assert [it["amount"] for it in hub.listed("instructions")] == ["1500000"]
