CREATE TABLE drives (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    name          TEXT NOT NULL,
    area          TEXT NOT NULL,
    profile       TEXT NOT NULL,
    address       TEXT NOT NULL,
    poll_ms       INTEGER NOT NULL,
    timeout_ms    INTEGER NOT NULL,
    control       INTEGER NOT NULL,
    allow_reverse INTEGER NOT NULL,
    min_hz        REAL NOT NULL,
    max_hz        REAL NOT NULL,
    rated_a       REAL NOT NULL,    -- 0 if not given
    poles         INTEGER NOT NULL, -- 0 if not given
    removed_ms    INTEGER           -- the row stays, so that history can still name the drive
) STRICT;
CREATE UNIQUE INDEX drives_by_name ON drives (name) WHERE removed_ms IS NULL;

-- Lets a running server notice an import made from the command line.
CREATE TABLE fleet_revision (revision INTEGER NOT NULL) STRICT;
INSERT INTO fleet_revision VALUES (1);
CREATE TRIGGER drive_added AFTER INSERT ON drives
BEGIN UPDATE fleet_revision SET revision = revision + 1; END;
CREATE TRIGGER drive_changed AFTER UPDATE ON drives
BEGIN UPDATE fleet_revision SET revision = revision + 1; END;

CREATE TABLE tag_outs (
    drive_id INTEGER PRIMARY KEY REFERENCES drives,
    time_ms  INTEGER NOT NULL,
    actor    TEXT NOT NULL,
    reason   TEXT NOT NULL
) STRICT;

CREATE TABLE audit (
    id         INTEGER PRIMARY KEY,
    time_ms    INTEGER NOT NULL,
    actor      TEXT NOT NULL,
    source     TEXT NOT NULL,
    category   TEXT NOT NULL,
    action     TEXT NOT NULL, -- for a command, its name
    drive_id   INTEGER,
    subject    TEXT NOT NULL, -- for a command, its direction or "35 Hz"
    outcome    TEXT NOT NULL, -- done, refused, failed, or a command's status
    detail     TEXT NOT NULL,
    command_id INTEGER UNIQUE
) STRICT;
CREATE INDEX audit_by_time ON audit (time_ms);
CREATE INDEX audit_by_drive ON audit (drive_id, time_ms) WHERE drive_id IS NOT NULL;
CREATE INDEX audit_by_actor ON audit (actor, time_ms);
CREATE INDEX audit_open_commands ON audit (command_id) WHERE outcome IN ('pending', 'sent');

CREATE TABLE settings (
    section TEXT PRIMARY KEY,
    json    TEXT NOT NULL
) STRICT;
