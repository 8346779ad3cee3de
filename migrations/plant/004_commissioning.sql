CREATE TABLE snapshots (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    drive_id   INTEGER NOT NULL REFERENCES drives,
    time_ms    INTEGER NOT NULL,
    profile    TEXT NOT NULL,
    kind       TEXT NOT NULL, -- manual, scheduled or before_restore
    actor      TEXT NOT NULL,
    label      TEXT NOT NULL,
    count      INTEGER NOT NULL,
    parameters TEXT NOT NULL  -- JSON: {"P02.05": 8}
) STRICT;
CREATE INDEX snapshots_by_drive ON snapshots (drive_id, id);

-- What each drive should hold: its last full reading, with our own writes since. Any other
-- difference was made by someone else.
CREATE TABLE known_parameters (
    drive_id   INTEGER PRIMARY KEY REFERENCES drives,
    tried_ms   INTEGER NOT NULL, -- the last attempt at a full reading
    problem    TEXT NOT NULL,    -- why that failed, or ''
    profile    TEXT NOT NULL,
    parameters TEXT NOT NULL
) STRICT;
