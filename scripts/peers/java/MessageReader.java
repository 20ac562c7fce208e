import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Objects;
import javax.xml.parsers.SAXParserFactory;
import javax.xml.validation.SchemaFactory;
import org.xml.sax.Attributes;
import org.xml.sax.InputSource;
import org.xml.sax.SAXException;
import org.xml.sax.SAXParseException;
import org.xml.sax.XMLReader;
import org.xml.sax.helpers.DefaultHandler;

/**
 * Validates a message, picks its fields and hashes its content in one streaming pass, without building a tree.
 * Each thread has one, and uses it for message after message.
 */
class MessageReader extends DefaultHandler {
    private static final SAXParserFactory PARSERS = SAXParserFactory.newDefaultNSInstance();

    private final MessageDigest sha256;
    private final XMLReader xml;

    String reference;
    String testId;
    String sentAt;
    String sender;
    String from;
    String imo;
    String mmsi;

    /** Must be called before the first reader is made. */
    static void useSchema(File xsd) throws Exception {
        PARSERS.setSchema(SchemaFactory.newDefaultInstance().newSchema(xsd));
        PARSERS.setFeature("http://apache.org/xml/features/disallow-doctype-decl", true);
    }

    MessageReader() {
        try {
            sha256 = MessageDigest.getInstance("SHA-256");
            synchronized (PARSERS) {
                xml = PARSERS.newSAXParser().getXMLReader();
            }
            // The schema needs neither feature, and both cost time.
            xml.setFeature("http://apache.org/xml/features/validation/schema/augment-psvi", false);
            xml.setFeature("http://apache.org/xml/features/validation/identity-constraint-checking", false);
        } catch (Exception e) {
            throw new RuntimeException(e);
        }
        xml.setContentHandler(this);
        xml.setErrorHandler(this);
    }

    /** Forgets the last message, so that a refusal does not repeat its fields. */
    void reset() {
        sha256.reset();
        reference = "UNKNOWN";
        sender = "UNKNOWN";
        testId = "";
    }

    String hexHash(String text) {
        return HexFormat.of().formatHex(sha256.digest(text.getBytes(UTF_8)));
    }

    /** Whether the message is valid and names a vessel. */
    boolean read(byte[] raw) {
        try {
            xml.parse(new InputSource(new ByteArrayInputStream(raw)));
        } catch (SAXException | IOException e) {
            return false;
        }
        return imo != null || mmsi != null;
    }

    /** The hash of the message just read, without its header and originator. It can be taken once. */
    byte[] takeContentHash() {
        return sha256.digest();
    }

    @Override
    public void error(SAXParseException e) throws SAXException {
        throw e;
    }

    @Override
    public void startElement(String namespace, String name, String qualifiedName, Attributes attributes) {
        if (name.equals("Header")) {
            reference = attributes.getValue("MSRefId");
            testId = Objects.toString(attributes.getValue("TestId"), "");
            sentAt = attributes.getValue("SentAt");
            sender = authorityId(attributes.getValue("Sender"));
        } else if (name.equals("OriginatorDetails")) {
            from = authorityId(attributes.getValue("From"));
        } else {
            if (name.equals("VesselIdentification")) {
                imo = nullIfZero(attributes.getValue("IMONumber"));
                mmsi = nullIfZero(attributes.getValue("MMSINumber"));
            }
            addToHash(name, attributes);
        }
    }

    /** The attributes are sorted, since their order has no meaning. */
    private void addToHash(String element, Attributes attributes) {
        String[] pairs = new String[attributes.getLength()];
        Arrays.setAll(pairs, i -> attributes.getLocalName(i) + '=' + attributes.getValue(i));
        Arrays.sort(pairs);
        sha256.update((element + '\0' + String.join("\0", pairs) + '\1').getBytes(UTF_8));
    }

    private static String authorityId(String text) {
        return text.strip().toUpperCase(Locale.ROOT);
    }

    /** Senders write zeros for a number that they do not know. */
    private static String nullIfZero(String digits) {
        boolean isUnknown = digits == null || digits.isEmpty() || Integer.parseInt(digits) == 0;
        return isUnknown ? null : digits;
    }
}
