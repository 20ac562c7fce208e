import java.net.URL;
import java.util.UUID;
import javax.xml.datatype.DatatypeFactory;
import javax.xml.datatype.XMLGregorianCalendar;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.soap.AddressingFeature;
import javax.xml.ws.soap.MTOMFeature;
import ssn.emsa.eu.*;

/** Calls a hub through the classes that wsimport made of its WSDL, and prints one line for each receipt. */
public class HubClient {
    static final String SPAIN = "NCAESMAD1";
    static final String IMO = "9074729";

    /** Takes the WSDL's URL and Spain's token. */
    public static void main(String[] arguments) throws Exception {
        HubService service = new HubService(new URL(arguments[0]));
        play("soap11", service.getHubSoap11(), arguments[1]);
        play("soap12", service.getHubSoap12(), arguments[1]);
        // With addressing required, the toolkit checks the action of each answer.
        play("soap11-mtom", service.getHubSoap11(new MTOMFeature(), new AddressingFeature(true, true)), arguments[1]);
        play("soap12-mtom", service.getHubSoap12(new MTOMFeature(), new AddressingFeature(true, true)), arguments[1]);
    }

    static void play(String form, Hub hub, String token) {
        BindingProvider settings = (BindingProvider) hub;
        settings.getRequestContext().put(BindingProvider.USERNAME_PROPERTY, SPAIN);
        settings.getRequestContext().put(BindingProvider.PASSWORD_PROPERTY, token);
        print(form, "notify", hub.ms2SSNPortNot(notificationHeader(), arrival("PORESBCN01")));
        print(form, "forbidden", hub.ms2SSNPortNot(notificationHeader(), arrival("PORDEHAM01")));
        print(form, "ask", hub.ms2SSNPortReq(requestHeader(), question()));
        print(form, "waste", hub.ms2SSNWasteNot(notificationHeader(), waste()));
    }

    static void print(String form, String step, CallResponseHeader receipt) {
        String code = receipt.getStatusCode().value();
        System.out.println(String.join("\t", form, step, code, receipt.getSSNRefId(), receipt.getStatusMessage()));
    }

    static NotificationHeader notificationHeader() {
        NotificationHeader header = new NotificationHeader();
        header.setVersion("1.6");
        header.setMSRefId(UUID.randomUUID().toString());
        header.setSentAt(sentAt());
        header.setSender(SPAIN);
        header.setTo("SSN");
        return header;
    }

    static RequestHeader requestHeader() {
        RequestHeader header = new RequestHeader();
        header.setVersion("1.6");
        header.setMSRefId(UUID.randomUUID().toString());
        header.setSentAt(sentAt());
        header.setSender(SPAIN);
        header.setTo("SSN");
        return header;
    }

    static XMLGregorianCalendar sentAt() {
        return DatatypeFactory.newDefaultInstance().newXMLGregorianCalendar("2026-03-01T08:00:00.000+01:00");
    }

    static OriginatorDetails originator(String from) {
        OriginatorDetails originator = new OriginatorDetails();
        originator.setFrom(from);
        return originator;
    }

    static VesselIdentification vessel() {
        VesselIdentification vessel = new VesselIdentification();
        vessel.setIMONumber(IMO);
        return vessel;
    }

    static PortBody arrival(String from) {
        VoyageInformation voyage = new VoyageInformation();
        voyage.setPortOfCall("ESBCN");
        PortNotification notification = new PortNotification();
        notification.setVesselIdentification(vessel());
        notification.setVoyageInformation(voyage);
        PortBody body = new PortBody();
        body.setOriginatorDetails(originator(from));
        body.setNotification(notification);
        return body;
    }

    static RequestBody question() {
        SearchCriteria criteria = new SearchCriteria();
        criteria.setIMONumber(IMO);
        RequestBody body = new RequestBody();
        body.setOriginatorDetails(originator("CSTESTR02"));
        body.setSearchCriteria(criteria);
        return body;
    }

    static WastePortBody waste() {
        byte[] everyByte = new byte[256];
        for (int value = 0; value < everyByte.length; value++) {
            everyByte[value] = (byte) value;
        }
        WastePortBody body = new WastePortBody();
        body.setOriginatorDetails(originator("PORESBCN01"));
        body.setVesselIdentification(vessel());
        body.setManifest(everyByte);
        return body;
    }
}
