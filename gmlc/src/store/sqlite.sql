-- Format 1. Times are milliseconds since the Unix epoch, and records are JSON.
CREATE TABLE head (sequence INTEGER NOT NULL) STRICT;
INSERT INTO head VALUES (0);

CREATE TABLE calls (
    id         BLOB NOT NULL UNIQUE,
    started    INTEGER NOT NULL,
    ended      INTEGER,
    esrk       INTEGER,
    issue      INTEGER NOT NULL,
    msc_esrk   INTEGER,
    overridden INTEGER NOT NULL,
    callback   INTEGER,
    record     TEXT NOT NULL
) STRICT;

CREATE TABLE keys (esrk INTEGER PRIMARY KEY, released INTEGER NOT NULL, issues INTEGER NOT NULL) STRICT;
CREATE TABLE chores (id INTEGER PRIMARY KEY, node INTEGER NOT NULL, task TEXT NOT NULL) STRICT;

CREATE TABLE audit (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, record TEXT NOT NULL) STRICT;
CREATE TRIGGER audit_keeps_its_rows BEFORE DELETE ON audit
    BEGIN SELECT RAISE(ABORT, 'the audit record is append-only'); END;
CREATE TRIGGER audit_keeps_its_words BEFORE UPDATE ON audit
    BEGIN SELECT RAISE(ABORT, 'the audit record is append-only'); END;
