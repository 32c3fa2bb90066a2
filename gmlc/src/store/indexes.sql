-- The last line of defence: the database itself refuses two live calls with one key.
CREATE UNIQUE INDEX calls_live_key ON calls (esrk) WHERE ended IS NULL AND esrk IS NOT NULL;
CREATE INDEX calls_by_end ON calls (ended);

-- Live calls are found in memory, so an origination pays for none of these.
CREATE INDEX calls_ended_by_key ON calls (esrk, issue) WHERE ended IS NOT NULL AND esrk IS NOT NULL;
CREATE INDEX calls_ended_by_msc_key ON calls (msc_esrk, overridden, started)
    WHERE ended IS NOT NULL AND msc_esrk IS NOT NULL;
CREATE INDEX calls_ended_by_callback ON calls (callback, started) WHERE ended IS NOT NULL AND callback IS NOT NULL;
