# Critical means that calls or alerts are at risk now. Each rule has an entry in docs/runbook.md.
groups:
  - name: gmlc-pools
    rules:
      - alert: GmlcPoolNearlyExhausted
        expr: |
          min by (zone) (
            sum by (instance, zone) (gmlc_pool_keys{state="free"}) / sum by (instance, zone) (gmlc_pool_keys)
          ) <= 0.2
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Zone {{ $labels.zone }} has only {{ $value | humanizePercentage }} of its keys free"
          runbook: docs/runbook.md#gmlcpoolnearlyexhausted

      # One scrape is enough, and it stays on for five minutes, so that it does not flap as single keys come back.
      - alert: GmlcPoolExhausted
        expr: min by (zone) (min_over_time(gmlc_pool_keys{state="free"}[5m])) == 0
        labels: { severity: critical }
        annotations:
          summary: "Zone {{ $labels.zone }} has run out of keys"
          runbook: docs/runbook.md#gmlcpoolexhausted

      # A burst can empty a pool and be over between two scrapes.
      - alert: GmlcCallsFoundNoKey
        expr: sum by (instance) (increase(gmlc_calls_total{reason="POOL_EXHAUSTED"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} left calls to be routed by cell, because a pool was exhausted"
          runbook: docs/runbook.md#gmlccallsfoundnokey

      - alert: GmlcZoneWithoutPool
        expr: sum by (instance) (increase(gmlc_calls_total{reason="NO_POOL"}[5m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} had calls from a zone that has no pool"
          runbook: docs/runbook.md#gmlczonewithoutpool

  - name: gmlc-calls
    rules:
      # Against the network's own usual share, and of all calls, so that it also sees an MSC that stops asking.
      - alert: GmlcOverrideRateFalling
        expr: |
          sum(increase(gmlc_calls_total{outcome="override"}[15m])) / sum(increase(gmlc_calls_total[15m]))
            < 0.8 * sum(increase(gmlc_calls_total{outcome="override"}[1d] offset 15m))
              / sum(increase(gmlc_calls_total[1d] offset 15m))
          and sum(increase(gmlc_calls_total[15m])) >= 50
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of calls are routed by position, well under the last day's share"
          runbook: docs/runbook.md#gmlcoverrideratefalling

      - alert: GmlcOverrideRateLow
        expr: |
          sum(increase(gmlc_calls_total{outcome="override"}[15m]))
            / sum(increase(gmlc_calls_total{reason!="NOT_REQUESTED"}[15m])) < 0.5
          and sum(increase(gmlc_calls_total{reason!="NOT_REQUESTED"}[15m])) >= 10
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of the calls that ask for a key get one"
          runbook: docs/runbook.md#gmlcoverrideratelow

      - alert: GmlcSlowReports
        expr: |
          histogram_quantile(0.99,
            sum by (instance, le) (rate(gmlc_slr_duration_seconds_bucket{event="origination"}[5m]))
          ) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} takes over half a second to answer its slowest 1% of originations"
          runbook: docs/runbook.md#gmlcslowreports

      - alert: GmlcOverloaded
        expr: increase(gmlc_slr_shed_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is overloaded, and answers originations without a key"
          runbook: docs/runbook.md#gmlcoverloaded

      - alert: GmlcAccurateFixesFailing
        expr: |
          sum(increase(gmlc_psl_total{outcome="fix"}[15m])) / sum(increase(gmlc_psl_total[15m])) < 0.5
          and sum(increase(gmlc_psl_total[15m])) >= 10
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of PSLs bring a fix"
          runbook: docs/runbook.md#gmlcaccuratefixesfailing

      - alert: GmlcReportsNotDelivered
        expr: sum by (instance, peer) (increase(gmlc_emerep_reports_total{outcome!="delivered"}[5m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not push reports to {{ $labels.peer }}"
          runbook: docs/runbook.md#gmlcreportsnotdelivered

      - alert: GmlcTracesLeftOpen
        expr: gmlc_traces_open > 0 unless sum without (outcome) (increase(gmlc_traces_total[10m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has traces that it cannot deactivate"
          runbook: docs/runbook.md#gmlctracesleftopen

  - name: gmlc-parts
    rules:
      - alert: GmlcDaemonDown
        expr: up{job=~"gmlc|zdb|cbc"} == 0 or absent(up{job="gmlc"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.job }} cannot be scraped at {{ or $labels.instance "any address" }}'
          runbook: docs/runbook.md#gmlcdaemondown

      - alert: GmlcStoreDown
        expr: gmlc_store_up == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot commit, so no call gets a key"
          runbook: docs/runbook.md#gmlcstoredown

      - alert: GmlcRecordsDropped
        expr: increase(gmlc_store_dropped_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has answered messages that it could not record"
          runbook: docs/runbook.md#gmlcrecordsdropped

      - alert: GmlcZdbFailing
        expr: gmlc_zdb_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} gets no good answer from the ZDB at {{ $labels.url }}"
          runbook: docs/runbook.md#gmlczdbfailing

      - alert: GmlcNoZdb
        expr: sum by (instance) (increase(gmlc_calls_total{reason="ZDB_UNAVAILABLE"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} left calls to be routed by cell, because no ZDB answered"
          runbook: docs/runbook.md#gmlcnozdb

      - alert: GmlcSs7LinkDown
        expr: gmlc_ss7_link_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The SS7 link from {{ $labels.instance }} to {{ $labels.link }} carries no traffic"
          runbook: docs/runbook.md#gmlcss7linkdown

      - alert: GmlcSs7Isolated
        expr: gmlc_ss7_active_links == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no active SS7 link"
          runbook: docs/runbook.md#gmlcss7isolated

      - alert: GmlcReloadFailed
        expr: |
          gmlc_last_reload_successful == 0
          or zdb_last_reload_successful == 0
          or cbc_last_reload_successful == 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} could not reload its {{ $labels.what }}, and runs on the old"
          runbook: docs/runbook.md#gmlcreloadfailed

      - alert: ZdbMapsDiffer
        expr: count by (service) (count by (service, version) (zdb_map_info)) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The ZDBs have different maps for the service {{ $labels.service }}"
          runbook: docs/runbook.md#zdbmapsdiffer

      - alert: CbcMmeDown
        expr: cbc_mme_connected == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot send alerts to the MME {{ $labels.mme }}"
          runbook: docs/runbook.md#cbcmmedown

      - alert: CbcStoreFailing
        expr: increase(cbc_store_failures_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write to its store"
          runbook: docs/runbook.md#cbcstorefailing
