"""Turns a journal export on standard input into a first corpus for each fuzz target."""

import json
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

SOAP = '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{}</s:Body></s:Envelope>'
FILE = '<Xchg xmlns="urn:iso:std:iso:20022:tech:xsd:head.002.001.01"><Pyld>{0}</Pyld><Pyld>{0}</Pyld></Xchg>'
NAMES = ["CN=XYZ,O=Party A", r"cn=a\,b+ou=\C3\A4 , 2.5.4.10=#0c0141", 'E=a@b.example;S="x, y"']
INCLUDE = '<Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:a%40b"/>'
MTOM = (
    'boundary="=_1"; start="<root>"; start-info="text/xml"\n'
    "--=_1\r\nContent-ID: <root>\r\nContent-Type: application/xop+xml;\r\n charset=utf-8\r\n\r\n{}\r\n"
    "--=_1\r\nContent-ID: <a@b>\r\nContent-Transfer-Encoding: base64\r\n\r\nAAEC\r\n--=_1--\r\n"
)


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


def sheets() -> Iterator[bytes]:
    """The tests' workbooks, whole and as the names and contents of their parts, and a list in three code pages."""
    for path in sorted(Path("tests/sheets").glob("ports.*")):
        yield path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if re.search(r"^content|^xl/(?!theme)", name)]
                texts = [re.sub(rb' xmlns:\w+="[^"]*"', b"", archive.read(name)) for name in names]
                yield b"".join(name.encode() + b"\0" + text + b"\0" for name, text in zip(names, texts, strict=True))
    for name, encoding in [("Łeba", "cp1250"), ("Варна", "cp1251"), ("Åbo", "cp1252")]:
        yield f'Authority ID;Type;UN/LOCODE;name\nPORPLLEA01;Port;PLLEA;"{name}"\n'.encode(encoding)


def main() -> None:
    seeds: dict[str, list[bytes]] = {"ssn": [], "ecms": [], "decoding": [], "dn": [name.encode() for name in NAMES]}
    seeds["sheets"] = list(sheets())
    for line in map(json.loads, sys.stdin):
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
