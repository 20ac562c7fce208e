"""The recipes of docs/proxies.md with real nginx and HAProxy, and clients of OpenSSL at the hub's own TLS."""

import json
import re
import ssl
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import quote, urlencode, urljoin, urlsplit

import pytest
from proxy_setup import (
    BINARY,
    CLIENT_ADDRESS,
    Answer,
    Client,
    free_port,
    make_certificates,
    recipe,
    run,
    start_haproxy,
    start_hub,
    start_nginx,
)

GERMANY = "NCADEBON1"
PASSWORD = "correct horse battery"


@dataclass
class Site:
    folder: Path
    port: int

    def client(self, certificate: str | None = None) -> Client:
        return Client(self.folder, self.port, certificate)

    def token(self, holder: str) -> dict[str, str]:
        tokens = tomllib.loads((self.folder / "tokens.toml").read_text())
        return {"Authorization": f"Bearer {tokens[holder]}"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The demo's files and store, where Germany and the operator also hold certificates."""
    folder = tmp_path_factory.mktemp("proxies")
    run(folder, BINARY, "demo", "--exit", "--dir", ".")
    make_certificates(folder)
    directory = run(folder, BINARY, "directory", "export")
    for holder, subject in [(GERMANY, "Germany"), ("operator", "Operator")]:
        credentials = rf'(?ms)(^id = "{holder}"$.*?^credentials = \[)'
        directory = re.sub(credentials, rf'\1"dn:CN={subject}", ', directory, count=1)
    # The demo's mocks have gone, so nothing may be sent to their ports.
    (folder / "directory.toml").write_text(re.sub(r'"http://127\.0\.0\.1:[^"]*"', '"pull"', directory))
    config = folder / "fairway.toml"
    config.write_text(re.sub(r"(?m)^application_url = .*", 'application_url = "pull"', config.read_text()))
    run(folder, BINARY, "directory", "apply", "directory.toml")
    run(folder, BINARY, "passwd", "DutyOfficer", typed=PASSWORD)
    return folder


@pytest.fixture(scope="class", params=[start_nginx, start_haproxy], ids=["nginx", "haproxy"])
def proxied(request: pytest.FixtureRequest, folder: Path) -> Iterator[Site]:
    with ExitStack() as cleanup:
        hub_port, port = free_port(), free_port()
        places = {"/etc/fairway": str(folder), "127.0.0.1:8080": f"127.0.0.1:{hub_port}"}
        start_hub(cleanup, folder, hub_port, recipe("toml", places | {"ministry.example": f"127.0.0.1:{port}"}))
        request.param(cleanup, folder, port, places)
        yield Site(folder, port)


@pytest.fixture(scope="class")
def direct(folder: Path) -> Iterator[Site]:
    with ExitStack() as cleanup:
        port = free_port()
        server = f"""[server]
            listen = "127.0.0.1:{port}"
            tls_cert = "proxy.pem"
            tls_key = "proxy.key"
            client_ca = "callers-root.pem"
            client_intermediates = ["callers-intermediates.pem"]
        """
        start_hub(cleanup, folder, port, server)
        yield Site(folder, port)


class Page(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        # Whatever is like a path of the hub counts, so that an attribute which the hub does not know is noticed.
        self.urls: list[str] = []
        self.post_actions: set[str] = set()
        self.hidden: dict[str, str] = {}
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        self.urls += [value for name, value in values.items() if name != "value" and value.startswith(("/", "?"))]
        if values.get("method") == "post":
            self.post_actions.add(values.get("action", ""))
        if values.get("type") == "hidden":
            self.hidden[values["name"]] = values.get("value", "")


def kind_of(url: str) -> str:
    """The pages of two messages are of one kind, and so are two searches."""
    parts = urlsplit(url)
    return re.sub(r"/[^/]*\d[^/]*", "/ID", parts.path) + ("?" if parts.query else "")


def crawl(client: Client, start: str) -> set[str]:
    """Fetches one page of each kind, and checks that no link leaves the sub-path. Returns the kinds."""
    seen = {kind_of(start)}
    waiting = [start]
    while waiting:
        url = waiting.pop()
        answer = client.call(url)
        assert answer.status in (200, 303), f"{url}: {answer.status}"
        page = Page(answer.text if answer.headers.get_content_type() == "text/html" else "")
        for link in page.urls + answer.headers.get_all("Location", []):
            target = urljoin(url, link).partition("#")[0]
            assert target.startswith("/fairway/"), f"{url} links to {link}"
            if link not in page.post_actions and kind_of(target) not in seen:
                seen.add(kind_of(target))
                waiting.append(target)
    return seen


def assert_cookies_are_safe(answer: Answer) -> None:
    for cookie in answer.headers.get_all("Set-Cookie") or [""]:
        assert {"Secure", "HttpOnly", "Path=/fairway/console"} <= set(cookie.split("; "))


class TestRecipes:
    def test_a_certificate_under_an_intermediate_posts_and_its_address_is_recorded(self, proxied: Site) -> None:
        germany = proxied.client("germany")
        sample = (proxied.folder / "samples/2-hazmat-notification.xml").read_text()
        message = re.sub(r'MSRefId="[^"]*"', f'MSRefId="{uuid.uuid4()}"', sample)
        receipt = germany.call("/fairway/ssn", message, {"X-Forwarded-For": "192.0.2.1"})
        assert receipt.status == 202, receipt.text
        item = json.loads(germany.call(f"/fairway/api/v1/messages/{receipt.headers['Fairway-Id']}").text)
        assert (item["caller"], item["caller_address"]) == (GERMANY, CLIENT_ADDRESS)

    def test_a_client_cannot_set_the_header_itself(self, proxied: Site) -> None:
        claim = {"X-Client-Cert": quote((proxied.folder / "operator.pem").read_text())}
        assert proxied.client().call("/fairway/api/v1/whoami", headers=claim).status == 401
        answer = proxied.client("germany").call("/fairway/api/v1/whoami", headers=claim)
        assert json.loads(answer.text)["id"] == GERMANY

    def test_a_certificate_from_another_ca_is_explained_and_does_not_spoil_a_token(self, proxied: Site) -> None:
        foreign = proxied.client("foreign")
        refusal = foreign.call("/fairway/api/v1/whoami")
        assert refusal.status == 401
        assert "issuer is unknown" in refusal.text
        assert foreign.call("/fairway/api/v1/whoami", headers=proxied.token(GERMANY)).status == 200

    def test_the_api_names_its_public_url_and_the_metrics_are_hidden(self, proxied: Site) -> None:
        api = json.loads(proxied.client().call("/fairway/api/v1/openapi.json").text)
        assert api["servers"] == [{"url": f"https://127.0.0.1:{proxied.port}/fairway"}]
        for path in ["/fairway/metrics", "/fairway/%6Detrics", "/fairway/fairway/metrics"]:
            assert proxied.client().call(path).status == 404, path

    def test_an_officer_signs_in_reaches_every_page_and_signs_out(self, proxied: Site) -> None:
        browser = proxied.client()
        form = browser.call(browser.call("/fairway/console/calls").headers["Location"])
        assert_cookies_are_safe(form)
        page = Page(form.text)
        [action] = page.post_actions
        signed_in = browser.call(action, urlencode(page.hidden | {"user": "DutyOfficer", "password": PASSWORD}))
        assert signed_in.headers["Location"] == "/fairway/console/calls"
        assert_cookies_are_safe(signed_in)

        kinds = crawl(browser, "/fairway/")
        assert {f"/fairway/console/{it}" for it in ["calls/ID", "incidents/ID", "script.js", "style.css"]} <= kinds

        csrf = Page(browser.call("/fairway/console").text).hidden["csrf"]
        signed_out = browser.call("/fairway/console/sign-out", urlencode({"csrf": csrf}))
        assert signed_out.headers["Location"] == "/fairway/console/sign-in"

    def test_the_operator_is_signed_in_by_certificate_and_reaches_every_page(self, proxied: Site) -> None:
        browser = proxied.client("operator")
        assert_cookies_are_safe(browser.call(browser.call("/fairway/console").headers["Location"]))
        kinds = crawl(browser, "/fairway/console")
        assert {f"/fairway/console/{it}" for it in ["messages/ID/raw", "messages.csv", "dialogues/ID"]} <= kinds


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=lambda it: it.name)
class TestWithoutProxy:
    def test_an_rsa_certificate_needs_not_send_its_issuer(self, direct: Site, version: ssl.TLSVersion) -> None:
        client = direct.client("rsa")
        client.tls.maximum_version = version
        assert json.loads(client.call("/api/v1/whoami").text)["id"] == GERMANY

    @pytest.mark.parametrize(
        ("certificate", "cause"),
        [("foreign", "issuer is unknown"), ("version-1", "X.509 version 1"), ("short-key", "key is too short")],
    )
    def test_an_unfit_certificate_is_explained_and_does_not_spoil_a_token(
        self, direct: Site, version: ssl.TLSVersion, certificate: str, cause: str
    ) -> None:
        client = direct.client(certificate)
        client.tls.maximum_version = version
        refusal = client.call("/api/v1/whoami")
        assert refusal.status == 401
        assert cause in refusal.text
        assert client.call("/api/v1/whoami", headers=direct.token(GERMANY)).status == 200
