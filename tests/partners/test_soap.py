"""Clients and a service that zeep and wsimport make from a running hub's WSDL alone."""

import base64
import json
import queue
import shutil
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import pytest
import requests
import zeep
from hub import IMO, Hub
from lxml import etree
from zeep.plugins import HistoryPlugin
from zeep.wsa import WsAddressingPlugin
from zeep.xsd import CompoundValue

SOURCES = Path(__file__).parent / "soap"
JAX_WS = "/usr/share/jaxws/lib/*"
SPAIN, GERMANY, FINLAND = "NCAESMAD1", "NCADEBON1", "NCAFIHEL1"
BARCELONA, COAST, HAMBURG = "PORESBCN01", "CSTESTR02", "PORDEHAM01"
VESSEL = {"IMONumber": IMO}
EVERY_BYTE = bytes(range(256))
PORTS = ["HubSoap11", "HubSoap12"]

Fields = dict[str, object]
Found = TypeVar("Found")
MemberState = tuple[Callable[[], list[str]], str]


class HubWithWaste(Hub):
    """It has a type of the operator's, which is built on the files that `fairway schemas` writes."""

    def start(self, *arguments: str) -> str:
        if arguments == ("serve",):
            self.run("schemas", "types")
            shutil.copy(SOURCES / "waste.xsd", self.folder / "types")
            with (self.folder / "fairway.toml").open("a") as config:
                config.write('\n[[ssn.types]]\nname = "Waste"\nschema = "types/waste.xsd"\n')
        return super().start(*arguments)

    def read(self, path: str) -> str:
        return self.call(f"/api/v1/{path}", self.tokens["operator"])[1]

    def push_to(self, url: str, envelope: str) -> None:
        """Returns once the running hub uses the new directory."""
        marker = str(uuid.uuid4())
        before = self.directory
        self.directory = before.replace("\nprovider_url", f'\nenvelope = "{envelope}"\nprovider_url')
        self.directory = self.directory.replace("Port of Hamburg", marker)
        self.route("provider_url|requester_url", url)
        self.directory = before
        eventually(lambda: marker in self.read("authorities"))

    def deliveries(self, dialogue: str) -> list[dict[str, Any]]:
        legs = json.loads(self.read(f"dialogues/{dialogue}"))["messages"]
        return [delivery for leg in legs for delivery in leg["deliveries"]]


@pytest.fixture(scope="module")
def hub(tmp_path_factory: pytest.TempPathFactory) -> Iterator[HubWithWaste]:
    with ExitStack() as cleanup:
        yield HubWithWaste(tmp_path_factory.mktemp("hub"), cleanup)


def eventually(probe: Callable[[], Found]) -> Found:
    deadline = time.monotonic() + 30
    while not (found := probe()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def client(
    hub: Hub, caller: str | None, port: str = "HubSoap11", plugins: Sequence[zeep.Plugin] = (), wsdl: str = ""
) -> zeep.Client:
    session = requests.Session()
    session.trust_env = False
    if caller:
        session.auth = (caller, hub.tokens[caller])
    transport = zeep.Transport(session=session)
    return zeep.Client(wsdl or f"{hub.url}/ssn/soap?wsdl", port_name=port, transport=transport, plugins=list(plugins))


def header(**names: object) -> Fields:
    return {"Version": "1.6", "MSRefId": str(uuid.uuid4()), "SentAt": datetime.now(UTC), "To": "SSN", **names}


def body(originator: str, **content: object) -> Fields:
    return {"OriginatorDetails": {"From": originator}, **content}


def arrival() -> Fields:
    return {"VesselIdentification": VESSEL, "VoyageInformation": {"PortOfCall": "ESBCN", "TotalPersonsOnBoard": 21}}


@pytest.mark.parametrize("port", PORTS)
def test_zeep_notifies_is_refused_and_asks(hub: HubWithWaste, port: str) -> None:
    spain = client(hub, SPAIN, port).service
    notified = spain.MS2SSN_Port_Not(Header=header(Sender=SPAIN), Body=body(BARCELONA, Notification=arrival()))
    assert notified.StatusCode == "OK"
    assert json.loads(hub.read(f"messages/{notified.SSNRefId}"))["from"] == BARCELONA

    refused = spain.MS2SSN_Port_Not(Header=header(Sender=SPAIN), Body=body(HAMBURG, Notification=arrival()))
    assert refused.StatusCode == "AccessDenied"
    assert refused.StatusMessage.startswith("not-a-parent: ")

    question = body(COAST, SearchCriteria=VESSEL)
    asked = spain.MS2SSN_Port_Req(Header=header(Sender=SPAIN, TimeoutValue=60), Body=question)
    assert asked.StatusCode == "OK"
    assert json.loads(hub.read(f"dialogues/{asked.SSNRefId}"))["provider"] == BARCELONA


def test_zeep_writes_the_legacy_layout_a_port_call_and_an_operators_type(hub: HubWithWaste) -> None:
    finland = client(hub, FINLAND)
    legacy = finland.service.MS2SSN_Port_Not(Header=header(From=FINLAND), Body={"Notification": arrival()})
    assert (legacy.StatusCode, legacy.From, legacy.Sender) == ("OK", "SSN", None)

    def block(name: str, **attributes: str) -> zeep.AnyObject:
        element = finland.get_element(f"{{urn:eu.emsa.ssn}}{name}")
        return zeep.AnyObject(element, element(**attributes))

    voyage = block("VoyageInformation", ShipCallId="by-zeep", PortOfCall="FIHEL", ETAToPortOfCall="2030-01-01T06:00:00")
    blocks = {"_value_1": [block("VesselIdentification", **VESSEL), voyage]}
    call = {"NotificationStatus": {"UpdateStatus": "N"}, "Notification": blocks}
    assert finland.service.MS2SSN_PortPlus_Not(Header=header(From=FINLAND), Body=call).StatusCode == "OK"
    assert "by-zeep" in hub.read("calls?port=FIHEL")

    waste = {"VesselIdentification": VESSEL, "Manifest": EVERY_BYTE}
    assert finland.service.MS2SSN_Waste_Not(Header=header(From=FINLAND), Body=waste).StatusCode == "OK"


@pytest.mark.parametrize("port", PORTS)
def test_zeep_reads_faults_and_addressing(hub: HubWithWaste, port: str) -> None:
    def notify(caller: zeep.Client, **more: object) -> CompoundValue:
        message = {"Header": header(Sender=SPAIN), "Body": body(BARCELONA, Notification=arrival())}
        return caller.service.MS2SSN_Port_Not(**message, **more)

    with pytest.raises(zeep.exceptions.Fault, match=r"^credential: "):
        notify(client(hub, None, port))

    history = HistoryPlugin()
    spain = client(hub, SPAIN, port, [WsAddressingPlugin(), history])
    assert notify(spain).StatusCode == "OK"
    sent, received = history.last_sent["envelope"], history.last_received["envelope"]
    assert received.findtext(".//{*}RelatesTo") == sent.findtext(".//{*}MessageID") is not None

    ticket = etree.Element("{urn:example}Ticket", {f"{{{etree.QName(sent).namespace}}}mustUnderstand": "1"})
    with pytest.raises(zeep.exceptions.Fault, match="Ticket") as raised:
        notify(spain, _soapheaders=[ticket])
    assert raised.value.code.endswith(":MustUnderstand")


def test_zeep_reads_the_files_that_the_command_writes(hub: HubWithWaste) -> None:
    hub.run("schemas", "written")
    from_disk = client(hub, SPAIN, wsdl=str(hub.folder / "written/hub.wsdl"))
    assert dict(from_disk.service).keys() == dict(client(hub, SPAIN).service).keys()


def test_the_client_in_the_manual_gets_a_receipt(hub: HubWithWaste) -> None:
    manual = (Path(__file__).parents[2] / "docs/soap.md").read_text()
    script = manual.split("```python\n")[1].split("```")[0].replace("http://127.0.0.1:8080", hub.url)
    ran = subprocess.run([sys.executable, "-c", script], env={"TOKEN": hub.tokens[SPAIN]}, capture_output=True)
    assert ran.stdout == b"OK None\n", ran.stderr


@pytest.fixture(scope="module")
def java(hub: HubWithWaste, tmp_path_factory: pytest.TempPathFactory) -> list[str]:
    """The command that runs a class of tests/partners/soap, on the code that wsimport has generated."""
    folder = tmp_path_factory.mktemp("java")
    for wsdl in ["ssn/soap?wsdl", "ssn/partner?wsdl"]:
        # wsimport calls the SOAP 1.2 binding an extension.
        generate = ["wsimport", "-extension", "-Xnocompile", "-quiet", "-d", folder, f"{hub.url}/{wsdl}"]
        subprocess.run(generate, check=True)
    sources = [*folder.rglob("*.java"), *SOURCES.glob("*.java")]
    subprocess.run(["javac", "-proc:none", "-nowarn", "-cp", JAX_WS, "-d", folder, *sources], check=True)
    # This JAXB's optimisation calls a method that Java 11 has removed.
    plain_jaxb = "-Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true"
    return ["java", "-XX:TieredStopAtLevel=1", plain_jaxb, "-cp", f"{folder}:{JAX_WS}"]


def test_a_wsimport_client_notifies_is_refused_and_asks(hub: HubWithWaste, java: list[str]) -> None:
    dump = "-Dcom.sun.xml.ws.transport.http.client.HttpTransportPipe.dump=true"
    command = [*java, dump, "HubClient", f"{hub.url}/ssn/soap?wsdl", hub.tokens[SPAIN]]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, errors="replace").stdout
    assert printed.count("<xop:Include") == 2
    rows = [line.split("\t") for line in printed.splitlines() if line.startswith("soap1")]
    receipts = {(form, step): rest for form, step, *rest in rows}
    for form in ["soap11", "soap12", "soap11-mtom", "soap12-mtom"]:
        codes = [receipts[form, step][0] for step in ["notify", "forbidden", "ask", "waste"]]
        assert codes == ["OK", "AccessDenied", "OK", "OK"]
        assert receipts[form, "forbidden"][2].startswith("not-a-parent: ")
        assert json.loads(hub.read(f"dialogues/{receipts[form, 'ask'][1]}"))["provider"] == BARCELONA
        stored = etree.fromstring(hub.read(f"messages/{receipts[form, 'waste'][1]}/raw").encode())
        assert base64.b64decode(stored.findtext(".//{*}Manifest")) == EVERY_BYTE


@pytest.fixture(scope="module")
def member_state(hub: HubWithWaste, java: list[str]) -> Iterator[MemberState]:
    """Gives a function that returns the fields of the service's next line of output, and the service's URL."""
    command = [*java, "MemberState", f"{hub.url}/ssn/partner?wsdl"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        lines = queue.Queue()

        def collect() -> None:
            for line in service.stdout:
                lines.put(line.rstrip("\n").split("\t"))

        threading.Thread(target=collect, daemon=True).start()
        try:
            yield lambda: lines.get(timeout=60), lines.get(timeout=60)[0]
        finally:
            service.kill()


@pytest.mark.parametrize(("envelope", "port"), [("soap11", "PartnerSoap11"), ("soap12", "PartnerSoap12")])
def test_a_wsimport_service_takes_legs_2_and_4(
    hub: HubWithWaste, member_state: MemberState, envelope: str, port: str
) -> None:
    next_line, url = member_state
    hub.push_to(f"{url}/{port}", envelope)
    spain, germany = client(hub, SPAIN).service, client(hub, GERMANY).service
    notifications = {
        "Hazmat": body(HAMBURG, Notification={"VesselIdentification": VESSEL}),
        "Waste": body(HAMBURG, VesselIdentification=VESSEL, Manifest=EVERY_BYTE),
    }

    def ask(kind: str) -> CompoundValue:
        return spain[f"MS2SSN_{kind}_Req"](Header=header(Sender=SPAIN), Body=body(COAST, SearchCriteria=VESSEL))

    for kind, read_in_leg_2 in [("Hazmat", IMO), ("Waste", HAMBURG)]:
        germany[f"MS2SSN_{kind}_Not"](Header=header(Sender=GERMANY), Body=notifications[kind])
        dialogue = ask(kind).SSNRefId
        assert next_line() == [port, "leg 2", dialogue, read_in_leg_2]
        answer = header(Sender=GERMANY, SSNRefId=dialogue, StatusCode="OK")
        assert germany[f"MS2SSN_{kind}_Res"](Header=answer, Body=body(HAMBURG)).StatusCode == "OK"
        assert next_line() == [port, "leg 4", dialogue, "OK"]
        eventually(lambda dialogue=dialogue: [it["state"] for it in hub.deliveries(dialogue)] == ["delivered"] * 2)

    # The service throws for any other type, and the toolkit turns that into a Fault.
    failing = ask("Security").SSNRefId
    attempt = eventually(lambda: hub.deliveries(failing)[0]["history"])[0]
    assert attempt["reply"] == "this state takes only Hazmat and Waste"
