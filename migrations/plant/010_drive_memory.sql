-- What a bus remembers of a drive from one run of the server to the next: a table for each
-- enum drive_fact. A row holds only while the drive keeps this `device` address.
CREATE TABLE serial_numbers (
    drive_id INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    value BLOB NOT NULL
) STRICT;

CREATE TABLE last_outputs (
    drive_id INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    value BLOB NOT NULL
) STRICT;
