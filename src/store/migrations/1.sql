-- Times are microseconds since 1970 in UTC, and ids are the 16 bytes of a UUID.
-- PostgreSQL runs the same text, with its own names for the types.

CREATE TABLE revisions (
    revision INTEGER NOT NULL PRIMARY KEY,
    author TEXT NOT NULL,
    applied_at INTEGER NOT NULL,
    content TEXT NOT NULL
);

-- What each revision changed, once for each party or authority that may see it. The revisions' texts are the record.
CREATE TABLE changes (
    viewer TEXT NOT NULL,
    revision INTEGER NOT NULL,
    number INTEGER NOT NULL,
    detail TEXT NOT NULL,
    PRIMARY KEY (viewer, revision, number)
) WITHOUT ROWID;

CREATE TABLE messages (
    seq INTEGER PRIMARY KEY,
    id BLOB NOT NULL,
    family TEXT NOT NULL,
    direction TEXT NOT NULL,
    message TEXT,
    sender TEXT,
    originator TEXT,
    recipient TEXT,
    reference TEXT,
    outcome TEXT NOT NULL,
    rule TEXT,
    status TEXT,
    dialogue BLOB,
    test_id TEXT,
    imo TEXT,
    mmsi TEXT,
    layout TEXT,
    received_at INTEGER NOT NULL,
    directory_revision INTEGER NOT NULL,
    caller TEXT,
    owner TEXT,
    audience TEXT,
    door TEXT,
    charset TEXT,
    cut_short INTEGER NOT NULL,
    -- What it is the news on, and as of when.
    subjects TEXT,
    as_of INTEGER,
    checks TEXT NOT NULL,
    body BLOB NOT NULL
);
CREATE UNIQUE INDEX messages_by_id ON messages (id);
CREATE INDEX messages_by_dialogue ON messages (dialogue) WHERE dialogue IS NOT NULL;

-- The journal's index. A block's buckets have the places from its first number on, and a summary's are negative.
CREATE TABLE blocks (
    first INTEGER PRIMARY KEY,
    size INTEGER NOT NULL,
    times BLOB NOT NULL
);
CREATE TABLE summaries (
    size INTEGER NOT NULL,
    first INTEGER NOT NULL,
    times BLOB NOT NULL,
    PRIMARY KEY (size, first)
) WITHOUT ROWID;
CREATE TABLE postings (
    place INTEGER PRIMARY KEY,
    terms BLOB NOT NULL
);

-- Duplicate keys.
CREATE TABLE claims (
    seq INTEGER PRIMARY KEY,
    hash INTEGER NOT NULL,
    claim TEXT NOT NULL,
    message BLOB NOT NULL,
    claimed_at INTEGER NOT NULL,
    content BLOB NOT NULL,
    exact BLOB NOT NULL,
    answer TEXT
);
-- PostgreSQL only: CREATE UNIQUE INDEX claims_by_key ON claims (claim);

-- SQLite's way to the keys, and how far it is filled.
CREATE TABLE claim_hashes (
    hash INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    PRIMARY KEY (hash, seq)
) WITHOUT ROWID;
CREATE TABLE swept (wholly INTEGER NOT NULL, partly INTEGER NOT NULL, reached INTEGER NOT NULL);

-- The latest message on each subject, among those up to the one that `folded` names.
CREATE TABLE latest (
    subject TEXT NOT NULL PRIMARY KEY,
    as_of INTEGER NOT NULL,
    seq INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE folded (last_message INTEGER NOT NULL);

CREATE TABLE dialogues (
    id BLOB NOT NULL PRIMARY KEY,
    family TEXT NOT NULL,
    requester TEXT NOT NULL,
    requester_name TEXT NOT NULL,
    provider TEXT,
    provider_name TEXT,
    notification BLOB,
    question BLOB,
    deadline INTEGER NOT NULL,
    memo TEXT NOT NULL,
    -- NULL while it is open.
    status TEXT,
    by_provider INTEGER,
    cause TEXT
) WITHOUT ROWID;
CREATE INDEX open_dialogues ON dialogues (deadline) WHERE status IS NULL;

CREATE TABLE deliveries (
    seq INTEGER PRIMARY KEY,
    id BLOB NOT NULL,
    message BLOB NOT NULL,
    family TEXT NOT NULL,
    recipient TEXT NOT NULL,
    route TEXT NOT NULL,
    recipient_name TEXT NOT NULL,
    line TEXT,
    -- The dialogue whose question this is, and its deadline.
    asks BLOB,
    deadline INTEGER,
    state TEXT NOT NULL CHECK (state IN ('pending', 'delivered', 'dead', 'expired')),
    created_at INTEGER NOT NULL,
    -- NULL behind another in its line. Under a lease, when the lease ends.
    due_at INTEGER,
    lease BLOB,
    attempts INTEGER NOT NULL DEFAULT 0,
    waits_used INTEGER NOT NULL DEFAULT 0,
    last_error TEXT,
    out_of_order INTEGER NOT NULL DEFAULT 0,
    headers TEXT NOT NULL,
    -- NULL if it is the message's.
    body BLOB
);
CREATE UNIQUE INDEX deliveries_by_id ON deliveries (id);
CREATE INDEX deliveries_by_message ON deliveries (message);
CREATE INDEX dead_deliveries ON deliveries (seq) WHERE state = 'dead';
CREATE INDEX pending_deliveries ON deliveries (seq) WHERE state = 'pending';
CREATE INDEX deliveries_by_line ON deliveries (line, seq) WHERE line IS NOT NULL;
CREATE INDEX pending_by_target ON deliveries (recipient, route, due_at) WHERE state = 'pending';
CREATE UNIQUE INDEX one_turn_in_a_line ON deliveries (line) WHERE line IS NOT NULL AND due_at IS NOT NULL;
CREATE INDEX offered_in_order ON deliveries (recipient, route, seq) WHERE due_at IS NOT NULL;
CREATE INDEX pending_by_line ON deliveries (line, seq) WHERE state = 'pending' AND line IS NOT NULL;

CREATE TABLE attempts (
    delivery BLOB NOT NULL,
    number INTEGER NOT NULL,
    attempted_at INTEGER NOT NULL,
    url TEXT,
    status INTEGER,
    error TEXT,
    PRIMARY KEY (delivery, number)
) WITHOUT ROWID;

CREATE TABLE credential_uses (
    credential TEXT NOT NULL PRIMARY KEY,
    last_used INTEGER NOT NULL,
    expires INTEGER
) WITHOUT ROWID;

-- What people did, besides posting messages and changing the directory.
CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    actor TEXT NOT NULL,
    happened_at INTEGER NOT NULL,
    detail TEXT NOT NULL
);

-- The hash chain. A seal covers the rows of each table after those of the seal before it, up to its own numbers.
CREATE TABLE seals (
    seq INTEGER PRIMARY KEY,
    sealed_at INTEGER NOT NULL,
    last_revision INTEGER NOT NULL,
    last_message INTEGER NOT NULL,
    last_event INTEGER NOT NULL,
    link BLOB NOT NULL,
    records BLOB NOT NULL
);

-- Sealed messages by the hour, counted so that a chart reads no message. An absent value is empty.
CREATE TABLE traffic (
    hour INTEGER NOT NULL,
    caller TEXT NOT NULL,
    owner TEXT NOT NULL,
    audience TEXT NOT NULL,
    rule TEXT NOT NULL,
    layout TEXT NOT NULL,
    messages INTEGER NOT NULL,
    PRIMARY KEY (hour, caller, owner, audience, rule, layout)
) WITHOUT ROWID;

-- Each of the next three names the person's party or authority too, since a move erases the row.
CREATE TABLE passwords (
    person TEXT NOT NULL PRIMARY KEY,
    employer TEXT NOT NULL,
    hash TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE sessions (
    digest BLOB NOT NULL PRIMARY KEY,
    person TEXT NOT NULL,
    employer TEXT NOT NULL,
    -- The certificate's, if one opened it.
    credential TEXT,
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE approvals (
    id BLOB NOT NULL PRIMARY KEY,
    person TEXT NOT NULL,
    employer TEXT NOT NULL,
    requested_at INTEGER NOT NULL,
    action TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE sign_in_failures (
    name BLOB NOT NULL PRIMARY KEY,
    failures INTEGER NOT NULL,
    last_at INTEGER NOT NULL
) WITHOUT ROWID;

-- Every BIC, id and account that any revision has had, and where.
CREATE TABLE names (
    name TEXT NOT NULL,
    place TEXT NOT NULL,
    PRIMARY KEY (name, place)
) WITHOUT ROWID;
