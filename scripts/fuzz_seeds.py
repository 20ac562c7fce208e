"""Turns a journal export on standard input into a first corpus for each fuzz target."""

import base64
import io
import json
import re
import sys
import uuid
import zipfile
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote

SOAP = '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{}</s:Body></s:Envelope>'
FILE = '<Xchg xmlns="urn:iso:std:iso:20022:tech:xsd:head.002.001.01"><Pyld>{0}</Pyld><Pyld>{0}</Pyld></Xchg>'
NAMES = ["CN=XYZ,O=Party A", r"cn=a\,b+ou=\C3\A4 , 2.5.4.10=#0c0141", 'E=a@b.example;S="x, y"']
INCLUDE = '<Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:a%40b"/>'
MTOM = (
    'boundary="=_1"; start="<root>"; start-info="text/xml"\n'
    "--=_1\r\nContent-ID: <root>\r\nContent-Type: application/xop+xml;\r\n charset=utf-8\r\n\r\n{}\r\n"
    "--=_1\r\nContent-ID: <a@b>\r\nContent-Transfer-Encoding: base64\r\n\r\nAAEC\r\n--=_1--\r\n"
)
WORKBOOK_PARTS = r"^content|^xl/(_rels/)?workbook|^xl/(styles|sharedStrings|worksheets/sheet)"
READ_IN_WORKBOOKS = {
    *["name", "id", "state", "Id", "Type", "Target", "r", "s", "t", "c", "ref", "numFmtId", "formatCode", "display"],
    *["value", "value-type", "boolean-value", "formula", "number-columns-repeated", "number-rows-repeated"],
    "style-name",
}
MANUAL = "docs/configuration.md"
VALUES = [
    "2026-12-24T24:00:00+02:00",
    "2026-12",
    "since=2026-12-25+09:00&until=2026-12-26",
    'text/xml; charset="utf-8"',
    "1.000.000,50 mio",
    "DE0001102580",
    "PTYADEFF",
    "https://user:secret@hub.example:8443/fairway",
    "postgres://user:a%40b@one:5432,[::1]/hub?sslmode=verify-full&connect_timeout=5",
    "token-sha256:" + "ab" * 32,
    "dn:CN=XYZ,O=Party A",
    "oidc:subject",
]
FAULT = "<s:Fault><faultcode>s:Client.Auth</faultcode><faultstring>disk full</faultstring></s:Fault>"
RECEIPT = '<SSN_Receipt xmlns="urn:eu.emsa.ssn"><Header StatusCode="InvalidFormat" StatusMessage="no"/></SSN_Receipt>'


def multipart(body: str) -> bytes:
    message = body.partition("?>")[2].replace("</Details>", f"{INCLUDE}</Details>")
    return MTOM.format(SOAP.format(message)).encode()


def maritime(body: str) -> Iterator[str]:
    fresh = body.replace('MSRefId="', 'MSRefId="x')
    yield from [body, fresh, SOAP.format(fresh.partition("?>")[2])]
    yield re.sub("<OriginatorDetails[^>]*>", "", fresh).replace("Sender=", "From=")


def collateral(body: str) -> Iterator[str]:
    yield body
    for message in re.findall("<BizData.*</BizData>", body, re.DOTALL):
        unsigned = re.sub("<Sgntr>.*</Sgntr>", "", message).replace("<BizMsgIdr>", "<BizMsgIdr>x")
        yield from [message, unsigned, FILE.format(unsigned), unsigned.replace("sese.023", "pacs.009")]


def trimmed(xml: bytes) -> bytes:
    """A workbook's part without what the hub passes over, since a short input is tried more quickly."""
    xml = re.sub(rb"<\?xml[^>]*>|(?<=[< ])\w+:(?=[\w-]+[ =/>])|(?<=</)\w+:", b"", xml)
    xml = re.sub(rb' ([\w:-]+)="[^"]*"', lambda found: found[0] if found[1].decode() in READ_IN_WORKBOOKS else b"", xml)
    xml = re.sub(rb'(<table-(?:cell|row|column)[^>]*?) style-name="[^"]*"', rb"\1", xml)
    xml = re.sub(rb"http://[^\"]*/", b"/", xml)
    return re.sub(rb"<(?!table-cell|covered|s/|p/|c/)[\w-]+/>", b"", xml)


def sheets() -> Iterator[bytes]:
    """The tests' workbooks, packed and as the names and contents of their parts, and a list in three code pages."""
    for path in ["tests/sheets/ports.ods", "tests/sheets/ports.xlsx"]:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if re.search(WORKBOOK_PARTS, name)]
            parts = {name: trimmed(archive.read(name)) for name in names}
        yield b"".join(name.encode() + b"\0" + text + b"\0" for name, text in parts.items())
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        yield packed.getvalue()
    for name, encoding in [("Łeba", "cp1250"), ("Варна", "cp1251"), ("Åbo", "cp1252")]:
        yield f'Authority ID;Type;UN/LOCODE;name\nPORPLLEA01;Port;PLLEA;"{name}"\n'.encode(encoding)


def in_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def proxy_headers(hub: Path) -> Iterator[str]:
    """A certificate as nginx, HAProxy, Envoy and RFC 9440 pass it on, and a chain of addresses."""
    own, issuer = [(hub / "keys" / name).read_text() for name in ["bank.pem", "ca.pem"]]
    bare_own, bare_issuer = ["".join(pem.splitlines()[1:-1]) for pem in [own, issuer]]
    yield f"client-cert: {quote(own)}"
    yield f"client-cert: {bare_own}"
    yield f'client-cert: Hash=00;Cert="{quote(own)}";Chain="{quote(own + issuer)}";Subject="CN=a\\"b"'
    yield f"client-cert: :{bare_own}:\nclient-cert-chain: :{bare_issuer}:"
    yield "x-forwarded-for: 192.0.2.1:80, [2001:db8::1]\nx-forwarded-for: ::ffff:127.0.0.1"


def evidence() -> Iterator[tuple[str, str]]:
    """A proof in a tree of two leaves, which the target signs itself, a proof of consistency and a verifier key."""
    facts = {"id": str(uuid.UUID(int=1)), "time": "2026-12-24T10:00:00Z", "outcome": "accepted", "size": 9}
    leaf = json.dumps({"kind": "message", **facts, "sha256": "00" * 32, "entry": "00" * 32})
    sibling = bytes(32)
    root = sha256(b"\1" + sha256(b"\0" + leaf.encode()).digest() + sibling).digest()
    checkpoint = f"fairway\n2\n{in_base64(root)}\n\n\u2014 fairway {in_base64(bytes(68))}\n"
    yield "proof", json.dumps({"leaf": leaf, "index": 0, "path": [in_base64(sibling)], "checkpoint": checkpoint})
    yield "consistency", json.dumps({"from": 3, "to": 7, "path": [in_base64(sibling)] * 4})
    key = b"\1" + bytes(32)
    key_id = sha256(b"fairway\n" + key).hexdigest()[:8]
    yield "value", f"fairway+{key_id}+{in_base64(key)}"


def texts(hub: Path, export: list[str]) -> Iterator[bytes]:
    """Inputs for the small readers, each after a line with its reader's name."""
    files = {
        "scenario": sorted(hub.glob("scenarios/*.toml")),
        "plan": sorted(Path("data/plan").glob("**/*.toml")),
        "config": [hub / "fairway.toml"],
        "directory": [hub / "directory.toml"],
        "catalogue": [Path("data/ecms-catalogue.toml")],
        "locations": [hub / "locations.csv"],
    }
    inputs = [(reader, path.read_text()) for reader, paths in files.items() for path in paths]
    inputs += [("config", block) for block in re.findall("```toml(.*?)```", Path(MANUAL).read_text(), re.DOTALL)]
    inputs += [("headers", headers) for headers in proxy_headers(hub)]
    inputs += [("reply", body) for body in [SOAP.format(FAULT), SOAP.format(RECEIPT), RECEIPT, "disk full"]]
    inputs += [("value", value) for value in VALUES]
    inputs += [("export", line) for line in export[1:4]]
    inputs += evidence()
    for reader, text in inputs:
        yield f"{reader}\n{text}".encode()
    yield b"export\n" + export[1].replace("\n", "\r\n").encode("utf-16")


def main() -> None:
    export = sys.stdin.readlines()
    seeds: dict[str, list[bytes]] = {"ssn": [], "ecms": [], "decoding": [], "dn": [name.encode() for name in NAMES]}
    seeds["sheets"] = list(sheets())
    seeds["texts"] = list(texts(Path(sys.argv[1], "hub"), export))
    for line in map(json.loads, export):
        if line["type"] == "message":
            forms = maritime if line["family"] == "ssn" else collateral
            # A target picks its way by the input's length.
            seeds[line["family"]] += [(form + " " * pad).encode() for form in forms(line["body"]) for pad in range(8)]
            if line["family"] == "ssn":
                seeds.setdefault("mtom", []).append(multipart(line["body"]))
            seeds["decoding"] += [line["body"][:1500].encode(encoding) for encoding in ["utf-8", "utf-16"]]
    for target, inputs in seeds.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(inputs):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
