import com.sun.net.httpserver.HttpServer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URL;
import java.util.List;
import java.util.Map;
import javax.jws.WebService;
import javax.xml.namespace.QName;
import javax.xml.transform.stream.StreamSource;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Holder;
import javax.xml.ws.soap.MTOMFeature;
import javax.xml.ws.soap.SOAPBinding;
import ssn.emsa.eu.*;

/** Implements the interface that wsimport made of the partner WSDL, and prints one line for each leg that it takes. */
@WebService(endpointInterface = "ssn.emsa.eu.Partner")
public class MemberState implements Partner {
    static final String NAMESPACE = "urn:eu.emsa.ssn";

    private final String port;

    MemberState(String port) {
        this.port = port;
    }

    /** Takes the WSDL's URL. Each port of the WSDL is served under its name, and the second answers in MTOM. */
    public static void main(String[] arguments) throws Exception {
        HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);
        publish(server, arguments[0], "PartnerSoap11", SOAPBinding.SOAP11HTTP_BINDING, false);
        publish(server, arguments[0], "PartnerSoap12", SOAPBinding.SOAP12HTTP_BINDING, true);
        server.start();
        System.out.println("http://127.0.0.1:" + server.getAddress().getPort());
    }

    static void publish(HttpServer server, String wsdl, String port, String binding, boolean mtom) throws Exception {
        Endpoint endpoint = Endpoint.create(binding, new MemberState(port), new MTOMFeature(mtom));
        endpoint.setMetadata(List.of(new StreamSource(new URL(wsdl).openStream(), wsdl)));
        endpoint.setProperties(Map.of(
                Endpoint.WSDL_SERVICE, new QName(NAMESPACE, "PartnerService"),
                Endpoint.WSDL_PORT, new QName(NAMESPACE, port)));
        endpoint.publish(server.createContext("/" + port));
    }

    CallResponseHeader take(String leg, String dialogue, String value) {
        System.out.println(String.join("\t", port, leg, dialogue, value));
        CallResponseHeader receipt = new CallResponseHeader();
        receipt.setVersion("1.6");
        receipt.setMSRefId("taken");
        receipt.setSSNRefId(dialogue);
        receipt.setSentAt(HubClient.sentAt());
        receipt.setTo("SSN");
        receipt.setStatusCode(StatusCode.OK);
        return receipt;
    }

    static CallResponseHeader fail() {
        throw new UnsupportedOperationException("this state takes only Hazmat and Waste");
    }

    public CallResponseHeader ssn2MSHazmatReq(ForwardedRequestHeader header, RequestBody body) {
        return take("leg 2", header.getSSNRefId(), body.getSearchCriteria().getIMONumber());
    }

    public CallResponseHeader ssn2MSHazmatRes(ResponseHeader header, ResponseBody body) {
        return take("leg 4", header.getSSNRefId(), header.getStatusCode().value());
    }

    public CallResponseHeader ssn2MSWasteReq(OpenHeader header, Block body) {
        return take("leg 2", header.getSSNRefId(), header.getTo());
    }

    public CallResponseHeader ssn2MSWasteRes(OpenHeader header, Block body) {
        return take("leg 4", header.getSSNRefId(), header.getStatusCode());
    }

    public CallResponseHeader ssn2MSPortReq(ForwardedRequestHeader header, RequestBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSPortRes(ResponseHeader header, ResponseBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSShipReq(ForwardedRequestHeader header, RequestBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSShipRes(ResponseHeader header, ResponseBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSSecurityReq(ForwardedRequestHeader header, RequestBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSSecurityRes(ResponseHeader header, ResponseBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSAlertReq(ForwardedRequestHeader header, RequestBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSAlertRes(ResponseHeader header, ResponseBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSAlertNot(NotificationHeader header, AlertBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSAlertAck(NotificationHeader header, AlertAckBody body) {
        return fail();
    }

    public CallResponseHeader ssn2MSShipCallReq(CallForwardedRequestHeader header, ForwardedShipCallRequestBody body) {
        return fail();
    }

    public void ssn2MSShipCallRes(Holder<CallResponseHeader> header, ShipCallAnswerBody body) {
        fail();
    }
}
