/** Where accepted notifications go. */
interface Store {
    /** How many connections to the broker or the database a store holds. */
    int POOL_SIZE = Integer.getInteger("pool", 32);

    /** Returns once the notification is on disk. If its key is taken, gives the first receipt and stores nothing. */
    Receipt put(Notification notification) throws Exception;

    long count() throws Exception;
}
