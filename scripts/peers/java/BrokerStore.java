import java.io.File;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import javax.jms.BytesMessage;
import javax.jms.DeliveryMode;
import javax.jms.Message;
import javax.jms.MessageProducer;
import javax.jms.Session;
import org.apache.activemq.ActiveMQConnectionFactory;
import org.apache.activemq.broker.BrokerService;
import org.apache.activemq.broker.region.policy.PolicyEntry;
import org.apache.activemq.broker.region.policy.PolicyMap;
import org.apache.activemq.command.ActiveMQQueue;
import org.apache.activemq.store.kahadb.KahaDBPersistenceAdapter;

/** Embedded ActiveMQ. A broker has no unique keys, so they are kept in memory and a restart forgets them. */
class BrokerStore implements Store {
    private static final String QUEUE = "notifications";

    /** A JMS session serves one thread at a time, so each is lent from a pool. */
    private record Channel(Session session, MessageProducer producer) {}

    private final BrokerService broker = new BrokerService();
    private final BlockingQueue<Channel> idleChannels = new ArrayBlockingQueue<>(POOL_SIZE);
    private final Map<String, CompletableFuture<Receipt>> receiptsByKey = new ConcurrentHashMap<>();

    BrokerStore(String folder) throws Exception {
        broker.setPersistenceAdapter(journalIn(folder));
        broker.setDestinationPolicy(backlogOnDisk());
        broker.setUseJmx(false);
        broker.setAdvisorySupport(false);
        broker.start();

        String url = "vm://localhost?create=false&async=" + Boolean.getBoolean("async");
        var factory = new ActiveMQConnectionFactory(url);
        factory.setAlwaysSyncSend(true);
        factory.setCopyMessageOnSend(false);
        factory.setWatchTopicAdvisories(false);
        for (int i = 0; i < POOL_SIZE; i++) {
            Session session = factory.createConnection().createSession(false, Session.AUTO_ACKNOWLEDGE);
            MessageProducer producer = session.createProducer(session.createQueue(QUEUE));
            idleChannels.add(new Channel(session, producer));
        }
    }

    private static KahaDBPersistenceAdapter journalIn(String folder) {
        // This makes KahaDB call fdatasync instead of fsync.
        System.setProperty("org.apache.activemq.kahaDB.files.skipMetadataUpdate", "true");
        var journal = new KahaDBPersistenceAdapter();
        journal.setDirectory(new File(folder));
        journal.setJournalDiskSyncStrategy("always");
        // While this is off, concurrent sends share one sync.
        journal.setConcurrentStoreAndDispatchQueues(Boolean.getBoolean("csd"));
        journal.setPreallocationStrategy(System.getProperty("prealloc", "zeros"));
        journal.setPreallocationScope("entire_journal_async");
        return journal;
    }

    /** Nobody consumes the queue, so the broker must neither cache its backlog nor slow the producers down. */
    private static PolicyMap backlogOnDisk() {
        var policy = new PolicyEntry();
        policy.setProducerFlowControl(false);
        policy.setUseCache(false);
        policy.setExpireMessagesPeriod(0);
        var policies = new PolicyMap();
        policies.setDefaultEntry(policy);
        return policies;
    }

    @Override
    public Receipt put(Notification notification) throws Exception {
        var stored = new CompletableFuture<Receipt>();
        var earlier = receiptsByKey.putIfAbsent(notification.key(), stored);
        if (earlier != null) {
            return earlier.get();
        }
        Channel channel = idleChannels.take();
        try {
            send(channel, notification);
            stored.complete(notification.receipt());
        } catch (Exception e) {
            receiptsByKey.remove(notification.key());
            stored.completeExceptionally(e);
        } finally {
            idleChannels.add(channel);
        }
        return stored.get();
    }

    private static void send(Channel channel, Notification notification) throws Exception {
        BytesMessage message = channel.session().createBytesMessage();
        message.setJMSCorrelationID(notification.receipt().id().toString());
        message.setStringProperty("key", notification.key());
        message.setStringProperty("sender", notification.sender());
        message.writeBytes(notification.raw());
        channel.producer().send(message, DeliveryMode.PERSISTENT, Message.DEFAULT_PRIORITY, 0);
    }

    @Override
    public long count() throws Exception {
        return broker.getDestination(new ActiveMQQueue(QUEUE)).getMessageStore().getMessageCount();
    }
}
