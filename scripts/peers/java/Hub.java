import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.ServerConnector;
import org.eclipse.jetty.server.handler.AbstractHandler;
import org.eclipse.jetty.util.thread.QueuedThreadPool;

/**
 * The notification path as a conventional Java hub.
 *
 * <p>Usage: TOKEN=… java Hub PORT XSD (JDBC-URL | KAHADB-FOLDER)
 */
public class Hub extends AbstractHandler {
    private static final int MAX_BODY_BYTES = 10 << 20;
    private static final int THREADS = Integer.getInteger("threads", 64);

    private static final Authority SPAIN = new Authority("NCAESMAD1", null, Set.of("dispatch", "notify:Port"));
    private static final Map<String, Authority> DIRECTORY = Map.of(
        SPAIN.id(), SPAIN,
        "PORESBCN01", new Authority("PORESBCN01", SPAIN, Set.of("notify:Port")),
        "PORDEHAM01", new Authority("PORDEHAM01", null, Set.of("notify:Port")));

    private final ThreadLocal<MessageReader> readers = ThreadLocal.withInitial(MessageReader::new);
    /** The key is the hash of the Authorization header. */
    private final Map<String, Authority> callers;
    private final Store store;

    Hub(Store store, String token) {
        this.store = store;
        this.callers = Map.of(new MessageReader().hexHash("Bearer " + token), SPAIN);
    }

    public static void main(String[] args) throws Exception {
        int port = Integer.parseInt(args[0]);
        MessageReader.useSchema(new File(args[1]));
        String storeAddress = args[2];

        var server = new Server(new QueuedThreadPool(THREADS));
        var connector = new ServerConnector(server);
        connector.setHost("127.0.0.1");
        connector.setPort(port);
        connector.setAcceptQueueSize(1024);
        server.addConnector(connector);

        Store store = storeAddress.startsWith("jdbc:") ? new PostgresStore(storeAddress) : new BrokerStore(storeAddress);
        server.setHandler(new Hub(store, System.getenv("TOKEN")));
        server.start();
    }

    @Override
    public void handle(String path, Request request, HttpServletRequest unused, HttpServletResponse response) {
        request.setHandled(true);
        try {
            if (path.equals("/count")) {
                response.getWriter().print(store.count());
            } else if (path.equals("/ssn") && request.getMethod().equals("POST")) {
                receive(request, response);
            } else {
                response.setStatus(404);
            }
        } catch (Exception e) {
            e.printStackTrace();
            response.setStatus(503);
        }
    }

    private void receive(Request request, HttpServletResponse response) throws Exception {
        MessageReader message = readers.get();
        message.reset();

        String authorization = String.valueOf(request.getHeader("Authorization"));
        Authority caller = callers.get(message.hexHash(authorization));
        if (caller == null) {
            refuse(response, message, 401, "credential");
            return;
        }
        byte[] raw = readBody(request);
        if (raw.length > MAX_BODY_BYTES) {
            refuse(response, message, 413, "too-large");
            return;
        }
        if (!message.read(raw)) {
            refuse(response, message, 400, "schema");
            return;
        }
        Authority from = DIRECTORY.get(message.from);
        String rule = brokenRule(caller, DIRECTORY.get(message.sender), from);
        if (rule != null) {
            refuse(response, message, 403, rule);
            return;
        }

        Receipt fresh = Receipt.issue(message.takeContentHash());
        String key = from.id() + "\tMS2SSN_Port_Not\t" + message.testId + "\t" + message.reference;
        Receipt first = store.put(new Notification(key, caller.id(), from.id(), message.imo, message.sentAt, raw, fresh));
        if (Arrays.equals(first.contentHash(), fresh.contentHash())) {
            answer(response, message, 202, first, "StatusCode=\"OK\"");
        } else {
            refuse(response, message, 409, "reference-reused");
        }
    }

    /** Reads at most one byte more than is allowed, which is enough to see that a body is too large. */
    private static byte[] readBody(Request request) throws IOException {
        int length = request.getContentLength();
        boolean isKnownToFit = length >= 0 && length <= MAX_BODY_BYTES;
        return request.getInputStream().readNBytes(isKnownToFit ? length : MAX_BODY_BYTES + 1);
    }

    /** The first rule that the message breaks, or null. */
    private static String brokenRule(Authority caller, Authority sender, Authority from) {
        if (sender != caller) {
            return "sender-mismatch";
        }
        if (from == null) {
            return "originator-unknown";
        }
        if (!from.isOrIsBelow(caller)) {
            return "not-a-parent";
        }
        if (from != caller && !caller.may("dispatch")) {
            return "may-not-dispatch";
        }
        if (!from.may("notify:Port")) {
            return "no-permission";
        }
        return null;
    }

    private static void refuse(HttpServletResponse response, MessageReader message, int status, String rule)
            throws IOException {
        String code = status == 401 || status == 403 ? "AccessDenied" : "InvalidFormat";
        String statusAttributes = "StatusCode=\"" + code + "\" StatusMessage=\"" + rule + '"';
        answer(response, message, status, Receipt.issue(null), statusAttributes);
    }

    private static void answer(
            HttpServletResponse response, MessageReader message, int status, Receipt receipt, String statusAttributes)
            throws IOException {
        String testIdAttribute = message.testId.isEmpty() ? "" : " TestId=\"" + escape(message.testId) + '"';
        // SafeSeaNet writes times without the final Z.
        String sentAt = Instant.ofEpochSecond(receipt.epochSecond()).toString().substring(0, 19);
        String xml = "<SSN_Receipt xmlns=\"urn:eu.emsa.ssn\"><Header Version=\"1.6\"" + testIdAttribute
            + " MSRefId=\"" + escape(message.reference) + '"'
            + " SSNRefId=\"" + receipt.id() + '"'
            + " SentAt=\"" + sentAt + '"'
            + " Sender=\"SSN\""
            + " To=\"" + escape(message.sender) + '"'
            + " " + statusAttributes + "/></SSN_Receipt>";
        byte[] body = xml.getBytes(UTF_8);
        response.setStatus(status);
        response.setContentType("application/xml");
        response.setContentLength(body.length);
        response.getOutputStream().write(body);
    }

    private static String escape(String text) {
        return text.replace("&", "&amp;").replace("<", "&lt;").replace("\"", "&quot;");
    }
}
