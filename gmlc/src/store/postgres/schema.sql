-- Format 1. Times are milliseconds since the Unix epoch, and records are JSON.
-- `sequence` numbers the commits; `purged` is the last one that has lost a row to retention.
CREATE TABLE head (format integer NOT NULL, sequence bigint NOT NULL, purged bigint NOT NULL);
INSERT INTO head VALUES (0, 0, 0);

CREATE TABLE calls (
    id         bytea PRIMARY KEY,
    started    bigint NOT NULL,
    ended      bigint,
    esrk       bigint,
    issue      bigint NOT NULL,
    msc_esrk   bigint,
    overridden boolean NOT NULL,
    callback   bigint,
    record     text NOT NULL,
    sequence   bigint NOT NULL
);
CREATE INDEX calls_by_sequence ON calls (sequence);

CREATE TABLE keys (esrk bigint PRIMARY KEY, released bigint NOT NULL, issues bigint NOT NULL, sequence bigint NOT NULL);
CREATE INDEX keys_by_sequence ON keys (sequence);

CREATE TABLE nodes (id bigint PRIMARY KEY, seen bigint NOT NULL);
CREATE TABLE chores (id bigint PRIMARY KEY, node bigint NOT NULL, task text NOT NULL);

CREATE TABLE audit (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, time bigint NOT NULL, record text NOT NULL);
CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'the audit record is append-only'; END $$;
CREATE TRIGGER audit_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();
