-- Makes each sequence go on after the highest number that its table has, or that was sealed and has since been pruned.
SELECT setval('messages_numbers', 1 + greatest(0, (SELECT max(seq) FROM messages), last.last_message), false),
       setval('events_numbers', 1 + greatest(0, (SELECT max(seq) FROM events), last.last_event), false),
       setval('deliveries_numbers', 1 + greatest(0, (SELECT max(seq) FROM deliveries), last.last_delivery), false)
FROM (SELECT 1) AS one LEFT JOIN (SELECT * FROM seals ORDER BY seq DESC LIMIT 1) AS last ON true;
