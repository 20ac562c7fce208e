import java.time.Instant;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;

/** What a message was answered with. The hash of its content tells a repeat from a reused reference. */
record Receipt(UUID id, long epochSecond, byte[] contentHash) {
    static Receipt issue(byte[] contentHash) {
        return new Receipt(randomId(), Instant.now().getEpochSecond(), contentHash);
    }

    /** A version 4 UUID. UUID.randomUUID would make all threads share one SecureRandom. */
    private static UUID randomId() {
        var random = ThreadLocalRandom.current();
        long withVersion = (random.nextLong() & ~0xF000L) | 0x4000;
        long withVariant = (random.nextLong() >>> 2) | (1L << 63);
        return new UUID(withVersion, withVariant);
    }
}
