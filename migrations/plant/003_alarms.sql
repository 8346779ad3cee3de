-- The alarms that are not normal. What became of the others is in alarm_events.
CREATE TABLE alarms (
    id               INTEGER PRIMARY KEY,
    kind             TEXT NOT NULL,
    drive_id         INTEGER,
    code             INTEGER NOT NULL,
    subject          TEXT NOT NULL,
    priority         TEXT NOT NULL,
    drive            TEXT NOT NULL,
    area             TEXT NOT NULL,
    name             TEXT NOT NULL,
    text             TEXT NOT NULL,
    text_zh          TEXT NOT NULL,
    state            TEXT NOT NULL,
    active           INTEGER NOT NULL,
    count            INTEGER NOT NULL,
    raised_ms        INTEGER NOT NULL,
    last_raised_ms   INTEGER NOT NULL,
    recording_id     INTEGER,
    detail           TEXT NOT NULL,
    cause            TEXT NOT NULL,
    cause_zh         TEXT NOT NULL,
    first_check      TEXT NOT NULL,
    first_check_zh   TEXT NOT NULL,
    value            REAL,
    threshold        REAL,
    handled_by       TEXT NOT NULL,
    handled_ms       INTEGER NOT NULL,
    comment          TEXT NOT NULL,
    shelved_until_ms INTEGER NOT NULL
) STRICT;

CREATE TABLE alarm_events (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    kind         TEXT NOT NULL,
    drive_id     INTEGER,
    code         INTEGER NOT NULL,
    subject      TEXT NOT NULL,
    priority     TEXT NOT NULL,
    drive        TEXT NOT NULL, -- the name and area that it had then
    area         TEXT NOT NULL,
    name         TEXT NOT NULL,
    text         TEXT NOT NULL,
    text_zh      TEXT NOT NULL,
    time_ms      INTEGER NOT NULL,
    alarm_id     INTEGER NOT NULL,
    action       TEXT NOT NULL,
    state        TEXT NOT NULL,    -- after the event
    count        INTEGER NOT NULL, -- activations that the row stands for
    recording_id INTEGER,
    actor        TEXT,             -- NULL unless a person or a token did it
    source       TEXT NOT NULL,
    detail       TEXT NOT NULL
) STRICT;

-- A journal page is a few short walks down one of these, one for each priority or category. The
-- columns after the id let a second filter be judged without reading the row.
CREATE INDEX alarm_events_by_time ON alarm_events (time_ms);
CREATE INDEX alarm_events_by_priority ON alarm_events (priority, time_ms);
CREATE INDEX alarm_events_by_drive ON alarm_events (drive_id, priority, time_ms, id, area);
CREATE INDEX alarm_events_by_area ON alarm_events (area, priority, time_ms);
CREATE INDEX alarm_events_by_actor ON alarm_events (actor, priority, time_ms, id, drive_id, area)
    WHERE actor IS NOT NULL;
CREATE INDEX alarm_events_by_alarm ON alarm_events (alarm_id, time_ms);
CREATE INDEX audit_by_category ON audit (category, time_ms);

CREATE TABLE alarm_limits (
    drive_id     INTEGER NOT NULL REFERENCES drives,
    quantity     TEXT NOT NULL,
    side         TEXT NOT NULL, -- high or low
    threshold    REAL NOT NULL,
    deadband     REAL NOT NULL,
    on_delay_ms  INTEGER NOT NULL,
    off_delay_ms INTEGER NOT NULL,
    priority     TEXT NOT NULL,
    only_running INTEGER NOT NULL,
    enabled      INTEGER NOT NULL,
    PRIMARY KEY (drive_id, quantity, side)
) STRICT, WITHOUT ROWID;

CREATE TABLE recordings (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    kind          TEXT NOT NULL,
    drive_id      INTEGER NOT NULL,
    code          INTEGER NOT NULL,
    subject       TEXT NOT NULL,
    priority      TEXT NOT NULL,
    drive         TEXT NOT NULL,
    area          TEXT NOT NULL,
    name          TEXT NOT NULL,
    text          TEXT NOT NULL,
    text_zh       TEXT NOT NULL,
    alarm_id      INTEGER NOT NULL,
    tripped_ms    INTEGER NOT NULL,
    from_ms       INTEGER NOT NULL,
    to_ms         INTEGER NOT NULL,
    complete      INTEGER NOT NULL,
    reading_count INTEGER NOT NULL,
    contents      BLOB NOT NULL -- readings and commands as JSON, compressed with zstd
) STRICT;
CREATE INDEX recordings_by_drive ON recordings (drive_id);


-- The waiting alarms that the webhook has delivered, so that a restart does not repeat them.
CREATE TABLE webhook_sent (alarm_id INTEGER PRIMARY KEY) STRICT;
