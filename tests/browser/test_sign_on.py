"""Single sign-on through npm's oidc-provider, which `npm ci` in tests/browser/oidc installs."""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from hub import IMO, Hub
from playwright.sync_api import Browser, Page, expect
from steps import field, follow, press, title
from test_accessibility import violations_on

PROVIDER = Path(__file__).parent / "oidc"
SECRET = "a secret: 100% + more"


@pytest.fixture
def page(browser: Browser, tmp_path: Path) -> Iterator[Page]:
    """A browser at a hub without passwords, at which the subject `ana` is AdminSpain. Spain has sent one request."""
    assert (PROVIDER / "node_modules").is_dir(), f"run `npm ci` in {PROVIDER}"
    with ExitStack() as cleanup:
        command = ["node", "provider.js", SECRET]
        provider = subprocess.Popen(command, cwd=PROVIDER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        cleanup.enter_context(provider)
        cleanup.callback(provider.kill)
        assert provider.stdin
        assert provider.stdout
        issuer = next(line for line in provider.stdout if line.startswith("http")).strip()

        secret = tmp_path / "oidc.secret"
        secret.write_text(SECRET)
        settings = f'[console]\npasswords = false\n[console.oidc]\nissuer = "{issuer}"\nclient_id = "fairway"\n'
        hub = Hub(tmp_path / "hub", cleanup, f'{settings}client_secret_file = "{secret}"\n')
        print(f"{hub.url}/console/sign-in/oidc/callback", file=provider.stdin, flush=True)
        assert "ready\n" in provider.stdout
        hub.directory = hub.directory.replace('id = "AdminSpain"\n', 'id = "AdminSpain"\ncredentials = ["oidc:ana"]\n')
        hub.route("provider_url", "pull")
        hub.request_hazmat()

        context = cleanup.enter_context(browser.new_context(base_url=hub.url))
        # The provider's form asks for a font from the internet.
        context.route(lambda url: not url.startswith((f"{hub.url}/", f"{issuer}/")), lambda route: route.abort())
        yield context.new_page()


def sign_on(page: Page, subject: str) -> None:
    follow(page, "Sign in with single sign-on")
    page.locator("[name=login]").fill(subject)
    page.locator("[name=password]").fill("any")
    press(page, "Sign-in")
    press(page, "Continue")


def test_a_person_signs_on_and_the_audit_page_shows_what_they_read(page: Page) -> None:
    page.goto("/console/messages")
    expect(page.get_by_label("Password")).to_have_count(0)
    assert violations_on(page, "sign-on") == []
    sign_on(page, "stranger")
    expect(page.get_by_role("alert")).to_contain_text("oidc:stranger. To have it added to yours, ask the administrator")
    assert violations_on(page, "unknown subject") == []
    page.set_viewport_size({"width": 1280, "height": 740})

    page.context.clear_cookies()
    page.goto("/console/messages")
    sign_on(page, "ana")
    expect(title(page)).to_have_text("Messages")
    follow(page, "MS2SSN_Hazmat_Req")
    expect(page.locator("#readers")).to_contain_text("AdminSpain")
    follow(page, "Audit")
    reading = page.get_by_role("row").filter(has_text="MS2SSN_Hazmat_Req")
    for words in ["AdminSpain", "Read", "127.0.0.1"]:
        expect(reading).to_contain_text(words)
    expect(page.get_by_role("row").filter(has_text="Signed in")).to_contain_text("oidc:ana")
    assert violations_on(page, "audit after sign-on") == []

    # A form outlives its session, although the way through the provider cannot carry it.
    page.goto("/console/request?type=Hazmat")
    field(page, "IMONumber").fill(IMO)
    page.context.clear_cookies(name="fairway_session")
    press(page, "Send the request")
    with page.context.expect_page() as opened:
        follow(page, "Sign in with single sign-on")
    expect(title(opened.value)).to_have_text("Overview")
    press(page, "Back to what you typed")
    expect(field(page, "IMONumber")).to_have_value(IMO)
