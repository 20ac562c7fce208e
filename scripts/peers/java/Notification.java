/** An accepted message as it is stored. No two stored ones have the same key. */
record Notification(String key, String sender, String from, String imo, String sentAt, byte[] raw, Receipt receipt) {}
