-- Format 2: the database's own indexes, and records for families. `docs/store.md` describes the tables.

-- Further viewers and search terms, each as a JSON array, or NULL if there are none.
ALTER TABLE messages ADD COLUMN viewers TEXT;
ALTER TABLE messages ADD COLUMN terms TEXT;
ALTER TABLE messages ADD COLUMN ship_name TEXT;
ALTER TABLE messages ADD COLUMN call_sign TEXT;
ALTER TABLE messages ADD COLUMN port TEXT;
-- A JSON array, or NULL if there are none.
ALTER TABLE messages ADD COLUMN warnings TEXT;
-- What it changes in the report, as a JSON array, or NULL if nothing.
ALTER TABLE messages ADD COLUMN tallies TEXT;
-- The IP address from which it was posted.
ALTER TABLE messages ADD COLUMN caller_address TEXT;

-- The notifications that were withdrawn. This is no column of `messages`, since a row there never changes.
CREATE TABLE withdrawals (
    message BLOB NOT NULL PRIMARY KEY,
    withdrawn_by BLOB NOT NULL
) WITHOUT ROWID;

-- The length of the original if `body` is compressed, and otherwise NULL.
ALTER TABLE messages ADD COLUMN inflated_size INTEGER;
ALTER TABLE deliveries ADD COLUMN inflated_size INTEGER;

ALTER TABLE deliveries RENAME COLUMN line TO ordering_key;
-- The family's name for the matter, if it wants a reminder when the delivery ends.
ALTER TABLE deliveries ADD COLUMN topic TEXT;
CREATE INDEX deliveries_by_topic ON deliveries (topic, state) WHERE topic IS NOT NULL;
-- The recipient's own words, in UTF-8. They are bytes, so that no encoding of the database can refuse them.
ALTER TABLE attempts ADD COLUMN reply BLOB;

ALTER TABLE seals ADD COLUMN last_delivery INTEGER NOT NULL DEFAULT 0;

-- Each seal adds leaves to the Merkle tree: one for each of its messages, and then its own. `leaves` has their hashes.
ALTER TABLE seals ADD COLUMN tree_size INTEGER NOT NULL DEFAULT 0;
ALTER TABLE seals ADD COLUMN first_message INTEGER;
ALTER TABLE seals ADD COLUMN salt BLOB;
ALTER TABLE seals ADD COLUMN leaves BLOB;
CREATE INDEX seals_by_tree_size ON seals (tree_size);
CREATE INDEX seals_by_message ON seals (last_message, seq, first_message) WHERE first_message IS NOT NULL;

-- The hash of each full subtree of 256 leaves or more. Its place is the first leaf of its right half.
CREATE TABLE tree_nodes (
    place INTEGER PRIMARY KEY,
    hash BLOB NOT NULL
);

-- The last seal that format 1 made, if there is one. The tree's first leaf holds its link.
CREATE TABLE inherited_chain (
    last_seal INTEGER PRIMARY KEY
);
INSERT INTO inherited_chain SELECT seq FROM seals ORDER BY seq DESC LIMIT 1;

-- The digests of what was erased from a message or a delivery. The sources are those of `unsealed`.
CREATE TABLE erased_digests (
    source INTEGER NOT NULL,
    number INTEGER NOT NULL,
    details BLOB NOT NULL,
    body BLOB NOT NULL,
    body_size INTEGER NOT NULL,
    PRIMARY KEY (source, number)
) WITHOUT ROWID;

-- How many of the counted messages had a TestId. Format 1 did not tell them apart.
ALTER TABLE traffic ADD COLUMN tests INTEGER NOT NULL DEFAULT 0;

-- The rows that wait for the sealer. The sources are 0 revisions, 1 messages, 2 events and 3 deliveries.
CREATE TABLE unsealed (
    source INTEGER NOT NULL,
    number INTEGER NOT NULL,
    PRIMARY KEY (source, number)
) WITHOUT ROWID;
INSERT INTO unsealed SELECT 0, revision FROM revisions
    WHERE revision > coalesce((SELECT last_revision FROM seals ORDER BY seq DESC LIMIT 1), 0);
INSERT INTO unsealed SELECT 1, seq FROM messages
    WHERE seq > coalesce((SELECT last_message FROM seals ORDER BY seq DESC LIMIT 1), 0);
INSERT INTO unsealed SELECT 2, seq FROM events
    WHERE seq > coalesce((SELECT last_event FROM seals ORDER BY seq DESC LIMIT 1), 0);

-- A backfill moves the rows of `claims` here, and drops that table.
CREATE TABLE idempotency_records (
    message BLOB NOT NULL,
    duplicate_key TEXT NOT NULL,
    taken_at INTEGER NOT NULL,
    content BLOB NOT NULL,
    exact BLOB NOT NULL,
    answer TEXT
);
CREATE UNIQUE INDEX idempotency_records_by_key ON idempotency_records (duplicate_key);

-- The search index. A row's id is its message's number.
CREATE VIRTUAL TABLE message_terms USING fts5 (terms, content = '', contentless_delete = 1, detail = none, tokenize = ascii);

-- The folded names and call signs of ships, once for each type of notification and each viewer.
CREATE TABLE ship_names (
    -- It is empty for live traffic.
    test_id TEXT NOT NULL,
    field TEXT NOT NULL,
    name BLOB NOT NULL,
    number_field TEXT NOT NULL,
    number TEXT NOT NULL,
    message TEXT NOT NULL,
    viewer TEXT NOT NULL,
    -- The number of one message that gives this row.
    witness INTEGER NOT NULL,
    PRIMARY KEY (test_id, field, name, number_field, number, message, viewer)
) WITHOUT ROWID;

-- The state of each authority, from a revision until the authority's next row.
CREATE TABLE authority_states (
    authority TEXT NOT NULL,
    since_revision INTEGER NOT NULL,
    state TEXT NOT NULL,
    PRIMARY KEY (authority, since_revision)
) WITHOUT ROWID;

-- What the sealed messages count for in the report, by the hour and by the day. An absent value is empty.
CREATE TABLE report_sums (
    test_id TEXT NOT NULL,
    -- The length of an hour or of a day.
    span INTEGER NOT NULL,
    begins_at INTEGER NOT NULL,
    state TEXT NOT NULL,
    figure TEXT NOT NULL,
    -- The rule of a refusal, or an answer's time in milliseconds.
    detail TEXT NOT NULL,
    total INTEGER NOT NULL,
    -- The times of the first and the last thing that was counted.
    earliest INTEGER NOT NULL,
    latest INTEGER NOT NULL,
    PRIMARY KEY (test_id, span, begins_at, state, figure, detail)
) WITHOUT ROWID;

-- How many calls wait for their ATA or ATD, by the time after which it is missing.
CREATE TABLE awaited_times (
    test_id TEXT NOT NULL,
    missing_from INTEGER NOT NULL,
    state TEXT NOT NULL,
    figure TEXT NOT NULL,
    total INTEGER NOT NULL,
    PRIMARY KEY (test_id, missing_from, state, figure)
) WITHOUT ROWID;
CREATE INDEX awaited_no_longer ON awaited_times (missing_from) WHERE total = 0;

-- The times within each 4,096 numbers of the journal.
CREATE TABLE spans (
    first_number INTEGER PRIMARY KEY,
    earliest INTEGER NOT NULL,
    latest INTEGER NOT NULL
);

CREATE TABLE records (
    id BLOB NOT NULL PRIMARY KEY,
    kind TEXT NOT NULL,
    record_key TEXT NOT NULL,
    -- A JSON array, or NULL if there are none.
    viewers TEXT,
    document TEXT NOT NULL
);
CREATE UNIQUE INDEX records_by_key ON records (kind, record_key);

CREATE TABLE record_fields (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    position INTEGER NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (kind, name, value, position, record)
) WITHOUT ROWID;
CREATE INDEX record_fields_by_record ON record_fields (record);

CREATE TABLE record_parts (
    record BLOB NOT NULL,
    message BLOB NOT NULL,
    document TEXT NOT NULL,
    PRIMARY KEY (record, message)
);
CREATE INDEX record_parts_by_message ON record_parts (message);

CREATE TABLE reminders (
    id BLOB NOT NULL PRIMARY KEY,
    family TEXT NOT NULL,
    topic TEXT NOT NULL,
    -- NULL once it is set aside.
    due_at INTEGER,
    delivery BLOB
) WITHOUT ROWID;
CREATE INDEX reminders_by_time ON reminders (due_at);

-- The transactions of the last minutes, by which one whose reply was lost is found, and the probes of `/readyz`.
CREATE TABLE commits (
    id BLOB NOT NULL PRIMARY KEY,
    written_at INTEGER NOT NULL,
    took_effect INTEGER NOT NULL,
    padding BLOB
) WITHOUT ROWID;

CREATE INDEX sign_in_failures_by_time ON sign_in_failures (last_at);
-- It is NULL until a session of format 1 is used again.
ALTER TABLE sessions ADD COLUMN used_at INTEGER;
CREATE INDEX sessions_by_person ON sessions (person, expires_at);
CREATE INDEX delivered_in_order ON deliveries (ordering_key, seq) WHERE state = 'delivered' AND ordering_key IS NOT NULL;

-- A change of an authority is stored once, for the operator, with the authority's places in the hierarchy.
ALTER TABLE changes ADD COLUMN place_before INTEGER;
ALTER TABLE changes ADD COLUMN place_after INTEGER;

-- The places that an authority sees in a revision, if one of them changed. A range excludes its end.
CREATE TABLE change_ranges (
    viewer TEXT NOT NULL,
    revision INTEGER NOT NULL,
    -- How many rows of its own the viewer has in `changes`.
    own_changes INTEGER NOT NULL,
    start_before INTEGER NOT NULL,
    end_before INTEGER NOT NULL,
    start_after INTEGER NOT NULL,
    end_after INTEGER NOT NULL,
    PRIMARY KEY (viewer, revision)
) WITHOUT ROWID;

-- The revisions whose changes and names are still being written.
CREATE TABLE underived_revisions (
    revision INTEGER NOT NULL PRIMARY KEY,
    applied_at INTEGER NOT NULL
);

-- The result of each form that was sent in the console, so that sending it again does nothing new.
CREATE TABLE submissions (
    digest BLOB NOT NULL PRIMARY KEY,
    person TEXT NOT NULL,
    submitted_at INTEGER NOT NULL,
    result TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX submissions_by_person ON submissions (person, submitted_at);

-- The tokens of certifications, each under its digest.
CREATE TABLE certifications (
    digest BLOB NOT NULL PRIMARY KEY,
    issuer TEXT NOT NULL,
    authority TEXT NOT NULL,
    began_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    document TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX certifications_by_issuer ON certifications (issuer, authority, began_at);

-- The party or authority of the person who acted, and the id of the message that the detail names.
ALTER TABLE events ADD COLUMN employer TEXT;
ALTER TABLE events ADD COLUMN message TEXT;
UPDATE events SET message = json_extract(detail, '$.message')
    WHERE kind IN ('resend', 'discard') AND json_valid(detail);
CREATE INDEX events_by_time ON events (happened_at, seq);
CREATE INDEX events_by_kind ON events (kind, happened_at, seq);
CREATE INDEX events_by_actor ON events (actor, happened_at, seq);
CREATE INDEX events_by_employer ON events (employer, happened_at, seq) WHERE employer IS NOT NULL;
CREATE INDEX events_by_message ON events (message, happened_at, seq) WHERE message IS NOT NULL;

-- How an action that waited has ended. Its row stays for a while, without the action.
ALTER TABLE approvals ADD COLUMN ending TEXT;
CREATE INDEX approvals_by_employer ON approvals (employer, requested_at);

-- When each URL, named by its SHA-256, was last claimed for a probe.
CREATE TABLE probes (
    url BLOB NOT NULL PRIMARY KEY,
    probed_at INTEGER NOT NULL
) WITHOUT ROWID;

-- Each run of probes with one result, for one of an authority's routes. Between rows that do not touch, nobody probed.
CREATE TABLE probe_periods (
    id BLOB NOT NULL PRIMARY KEY,
    recipient TEXT NOT NULL,
    route TEXT NOT NULL,
    began_at INTEGER NOT NULL,
    ended_at INTEGER NOT NULL,
    url BLOB NOT NULL,
    -- Why it was down, in UTF-8, or NULL if it was up.
    cause BLOB,
    is_internal INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX probe_periods_by_target ON probe_periods (recipient, route, began_at);
CREATE INDEX probe_periods_by_end ON probe_periods (ended_at);

-- Each planned downtime that the directory has or had, and from when until when it had it.
CREATE TABLE downtimes (
    id BLOB NOT NULL PRIMARY KEY,
    authority TEXT NOT NULL,
    begins_at INTEGER NOT NULL,
    ends_at INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    removed_at INTEGER
) WITHOUT ROWID;
CREATE INDEX downtimes_by_end ON downtimes (ends_at);
CREATE INDEX downtimes_in_directory ON downtimes (authority) WHERE removed_at IS NULL;

-- When the content of the message was removed.
ALTER TABLE messages ADD COLUMN erased_at INTEGER;
-- These find what has been copied from a message.
CREATE INDEX first_answers_by_message ON idempotency_records (message) WHERE answer IS NOT NULL;
CREATE INDEX own_answers_by_notification ON dialogues (notification) WHERE notification IS NOT NULL AND by_provider = 0;

-- The long jobs that have not ended.
CREATE TABLE backfills (
    name TEXT NOT NULL PRIMARY KEY,
    next_number INTEGER NOT NULL,
    last_number INTEGER NOT NULL,
    is_migration INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO backfills SELECT 'duplicate keys', 1, coalesce(max(seq), 0), 1 FROM claims;
INSERT INTO backfills SELECT 'deliveries', 1, max(seq), 1 FROM deliveries HAVING max(seq) IS NOT NULL;
INSERT INTO backfills SELECT 'report', 1, max(seq), 1 FROM messages HAVING max(seq) IS NOT NULL;
INSERT INTO backfills SELECT 'search index', 1, max(seq), 1 FROM messages HAVING max(seq) IS NOT NULL;
INSERT INTO backfills SELECT 'tree', 1, last_seal, 1 FROM inherited_chain;
INSERT INTO backfills SELECT 'latest notifications', coalesce((SELECT max(last_message) FROM folded), 0) + 1, max(seq), 1
    FROM messages HAVING max(seq) IS NOT NULL;
-- A pruning that was stopped may have left these.
DELETE FROM latest WHERE NOT EXISTS (SELECT 1 FROM messages m WHERE m.seq = latest.seq);

DROP TABLE blocks;
DROP TABLE summaries;
DROP TABLE postings;
DROP TABLE claim_hashes;
DROP TABLE swept;
DROP TABLE folded;
