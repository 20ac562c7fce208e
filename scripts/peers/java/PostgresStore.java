import com.zaxxer.hikari.HikariDataSource;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.UUID;

/** One prepared, auto-committed INSERT for each message. The server shares a sync among concurrent commits. */
class PostgresStore implements Store {
    private static final String SCHEMA = """
        CREATE TABLE IF NOT EXISTS notice (
            key text COLLATE "C" PRIMARY KEY, id uuid, received bigint, content bytea,
            sender text, originator text, imo text COLLATE "C", sent_at text, raw bytea);
        CREATE INDEX IF NOT EXISTS notice_imo ON notice (imo)""";
    private static final String INSERT = "INSERT INTO notice VALUES (?,?,?,?,?,?,?,?,?) ON CONFLICT (key) DO NOTHING";

    private final HikariDataSource pool = new HikariDataSource();

    PostgresStore(String url) throws SQLException {
        pool.setJdbcUrl(url);
        pool.setMaximumPoolSize(POOL_SIZE);
        try (var connection = pool.getConnection(); var statement = connection.createStatement()) {
            statement.execute(SCHEMA);
        }
    }

    @Override
    public Receipt put(Notification notification) throws SQLException {
        Receipt receipt = notification.receipt();
        Object[] row = {
            notification.key(), receipt.id(), receipt.epochSecond(), receipt.contentHash(),
            notification.sender(), notification.from(), notification.imo(), notification.sentAt(), notification.raw(),
        };
        try (var connection = pool.getConnection(); var insert = connection.prepareStatement(INSERT)) {
            for (int i = 0; i < row.length; i++) {
                insert.setObject(i + 1, row[i]);
            }
            boolean isNew = insert.executeUpdate() == 1;
            return isNew ? receipt : firstReceipt(connection, notification.key());
        }
    }

    private static Receipt firstReceipt(Connection connection, String key) throws SQLException {
        try (var select = connection.prepareStatement("SELECT id, received, content FROM notice WHERE key = ?")) {
            select.setString(1, key);
            var rows = select.executeQuery();
            rows.next();
            return new Receipt(rows.getObject(1, UUID.class), rows.getLong(2), rows.getBytes(3));
        }
    }

    @Override
    public long count() throws SQLException {
        try (var connection = pool.getConnection(); var statement = connection.createStatement()) {
            var rows = statement.executeQuery("SELECT count(*) FROM notice");
            rows.next();
            return rows.getLong(1);
        }
    }
}
