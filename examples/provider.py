#!/usr/bin/env python3
"""A small national system that `fairway certify` passes. It needs only Python's standard library.

It takes whatever the hub delivers, and answers each request from the table CARGO. A real system would also check that
the caller is the hub, and store a message before it says 200. docs/certifying.md shows how to run it.
"""

import argparse
import os
import sys
import threading
import time
import urllib.error
import urllib.request
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

NAMESPACE = "urn:eu.emsa.ssn"
LARGEST_MESSAGE = 32 << 20
ATTEMPTS = 5

# The dangerous goods on board, by the ship's IMO number.
CARGO = {
    "9074729": [{"UNNumber": "1203", "ProperShippingName": "Petrol", "NetWeightKg": "18400"}],
}


@dataclass
class Hub:
    url: str
    sender: str
    token: str

    def post(self, message: bytes) -> None:
        """Posts the same bytes again while the hub is away or busy, which it recognises as a repeat."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/xml"}
        request = urllib.request.Request(f"{self.url}/ssn", message, headers)
        for _ in range(ATTEMPTS):
            try:
                urllib.request.urlopen(request, timeout=10).close()
                return
            except urllib.error.HTTPError as refusal:
                print(f"the hub answered {refusal.code} {refusal.headers['Fairway-Rule']}", file=sys.stderr)
                if refusal.code not in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
                    return
            except OSError as error:
                print(f"the hub does not answer: {error}", file=sys.stderr)
            time.sleep(1)


def response_to(request: ET.Element, sender: str) -> bytes:
    """Writes leg 3 for a leg 2."""
    message_type = request.tag.split("SSN2MS_")[1].removesuffix("_Req")
    asked = next(request.iter(f"{{{NAMESPACE}}}Header")).attrib
    ship = next((element.attrib["IMONumber"] for element in request.iter() if "IMONumber" in element.attrib), "")
    goods = CARGO.get(ship) if message_type == "Hazmat" else None

    header = {
        "Version": asked["Version"],
        # A repeated request gets the same reference, so that the hub sees a repeat and not a second answer.
        "MSRefId": asked["SSNRefId"],
        "SentAt": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "Sender": sender,
        "To": "SSN",
        "SSNRefId": asked["SSNRefId"],
        "StatusCode": "NotFound" if goods is None else "OK",
        "StatusMessage": f"In reply to {asked['MSRefId']}",
    }
    if "TestId" in asked:
        header["TestId"] = asked["TestId"]

    response = ET.Element(f"MS2SSN_{message_type}_Res", xmlns=NAMESPACE)
    ET.SubElement(response, "Header", header)
    body = ET.SubElement(response, "Body")
    # The answer is from whoever was asked, which may be a port below the sender.
    ET.SubElement(body, "OriginatorDetails", From=asked["To"])
    if goods is not None:
        details = ET.SubElement(body, "Details")
        for item in goods:
            ET.SubElement(details, "DangerousGoods", item)
    ET.indent(response)
    return bytes(ET.tostring(response, encoding="utf-8", xml_declaration=True))


class Handler(BaseHTTPRequestHandler):
    hub: Hub

    def do_OPTIONS(self) -> None:
        """The hub's ping."""
        self.reply(HTTPStatus.NO_CONTENT)

    def do_POST(self) -> None:
        try:
            length = int(self.headers.get("Content-Length", ""))
            if not 0 < length <= LARGEST_MESSAGE:
                raise ValueError("the message is empty or too large")
            # The parser is given bytes, and so reads the encoding from the message itself.
            message = ET.fromstring(self.rfile.read(length))
        except (ValueError, ET.ParseError):
            self.reply(HTTPStatus.BAD_REQUEST)
            return
        self.reply(HTTPStatus.OK)
        if message.tag.startswith(f"{{{NAMESPACE}}}SSN2MS_") and message.tag.endswith("_Req"):
            # The response is a post of its own, and not the body of this HTTP answer.
            threading.Thread(target=self.hub.post, args=[response_to(message, self.hub.sender)]).start()

    def reply(self, status: HTTPStatus) -> None:
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()


def main() -> None:
    parser = argparse.ArgumentParser(description="Answers a Fairway hub's requests. FAIRWAY_TOKEN holds the token.")
    parser.add_argument("--as", dest="sender", required=True, help="the authority that holds the token")
    parser.add_argument("--hub", default="http://127.0.0.1:8080", help="the hub's URL")
    parser.add_argument("--port", type=int, default=9000, help="the port to listen on")
    arguments = parser.parse_args()
    token = os.environ.get("FAIRWAY_TOKEN") or parser.error("set FAIRWAY_TOKEN")
    Handler.hub = Hub(arguments.hub.rstrip("/"), arguments.sender, token)
    server = ThreadingHTTPServer(("127.0.0.1", arguments.port), Handler)
    print(f"listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
