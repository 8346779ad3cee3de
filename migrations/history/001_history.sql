-- docs/history.md describes the formats of the three kinds of blob.

-- Readings not yet packed: a row for each commit, holding every drive's.
CREATE TABLE recent (
    id   INTEGER PRIMARY KEY,
    data BLOB NOT NULL
) STRICT;

CREATE TABLE blocks (
    id       INTEGER PRIMARY KEY, -- the serial number that it had in `recent`
    drive_id INTEGER NOT NULL,
    first_ms INTEGER NOT NULL,
    last_ms  INTEGER NOT NULL,    -- less than an hour after first_ms
    data     BLOB NOT NULL
) STRICT;
CREATE INDEX blocks_by_drive ON blocks (drive_id, first_ms);
CREATE INDEX blocks_by_time ON blocks (first_ms);

CREATE TABLE summaries (
    id       INTEGER PRIMARY KEY,
    drive_id INTEGER NOT NULL,
    level    INTEGER NOT NULL,
    start_ms INTEGER NOT NULL, -- a multiple of the level's span
    last_ms  INTEGER NOT NULL, -- start of the latest interval in it
    data     BLOB NOT NULL
) STRICT;
CREATE UNIQUE INDEX summaries_by_drive ON summaries (drive_id, level, start_ms);
CREATE INDEX summaries_by_time ON summaries (last_ms);

-- The UTC days that hold anything. Retention counts these, in the order of writing, so a wrong
-- clock cannot make the whole history look old.
CREATE TABLE days (
    start_ms   INTEGER PRIMARY KEY,
    last_block INTEGER NOT NULL,
    has_blocks INTEGER NOT NULL,
    purged_ms  INTEGER -- readings before this may be gone
) STRICT;

-- A damaged file whose readable blocks are still being copied into this one.
CREATE TABLE salvage (
    name       TEXT PRIMARY KEY,
    next_block INTEGER NOT NULL
) STRICT;
