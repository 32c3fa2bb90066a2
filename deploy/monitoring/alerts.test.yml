# promtool test rules deploy/monitoring/alerts.test.yml
# Each story checks the whole set of firing alerts, so a rule that fires without cause fails too.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a pool fills up, runs out and recovers
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x30 }
      - { series: 'gmlc_pool_keys{instance="a",zone="11001",state="free"}', values: 21x4 20x4 0 50x19 }
      - { series: 'gmlc_pool_keys{instance="a",zone="11001",state="in_use"}', values: 69x4 70x4 90 40x19 }
      - { series: 'gmlc_pool_keys{instance="a",zone="11001",state="resting"}', values: 10x30 }
      # A second node reports the same pool, and must not double the alert.
      - { series: 'gmlc_pool_keys{instance="b",zone="11001",state="free"}', values: 21x4 20x4 0 50x19 }
      - { series: 'gmlc_pool_keys{instance="b",zone="11001",state="in_use"}', values: 79x4 80x4 100 50x19 }
    promql_expr_test:
      - expr: &firing count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 5m
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="GmlcPoolNearlyExhausted",severity="warning"}', value: 1 }
      - expr: *firing
        eval_time: 14m
        exp_samples:
          - { labels: '{alertname="GmlcPoolExhausted",severity="critical"}', value: 1 }
      - expr: *firing
        eval_time: 16m
    alert_rule_test:
      - alertname: GmlcPoolNearlyExhausted
        eval_time: 6m
        exp_alerts:
          - exp_labels: { zone: "11001", severity: warning }
            exp_annotations:
              summary: Zone 11001 has only 20% of its keys free
              runbook: docs/runbook.md#gmlcpoolnearlyexhausted
      - alertname: GmlcPoolExhausted
        eval_time: 10m
        exp_alerts:
          - exp_labels: { zone: "11001", severity: critical }
            exp_annotations:
              summary: Zone 11001 has run out of keys
              runbook: docs/runbook.md#gmlcpoolexhausted

  - name: a single harmed call or lost record is enough, and a restart's reset is not
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x20 }
      - { series: 'gmlc_calls_total{instance="a",outcome="no_override",reason="POOL_EXHAUSTED"}', values: &once 0x4 1x9 0x5 }
      - { series: 'gmlc_calls_total{instance="a",outcome="no_override",reason="NO_POOL"}', values: *once }
      - { series: 'gmlc_calls_total{instance="a",outcome="no_override",reason="ZDB_UNAVAILABLE"}', values: *once }
      - { series: 'gmlc_slr_shed_total{instance="a"}', values: *once }
      - { series: 'gmlc_store_dropped_total{instance="a"}', values: *once }
      - { series: 'gmlc_emerep_reports_total{instance="a",peer="dc",outcome="failed"}', values: *once }
      - { series: 'gmlc_emerep_reports_total{instance="a",peer="other",outcome="delivered"}', values: *once }
      - { series: 'cbc_store_failures_total{instance="c"}', values: *once }
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="GmlcCallsFoundNoKey",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcZoneWithoutPool",severity="warning"}', value: 1 }
          - { labels: '{alertname="GmlcNoZdb",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcOverloaded",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcRecordsDropped",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcReportsNotDelivered",severity="warning"}', value: 1 }
          - { labels: '{alertname="CbcStoreFailing",severity="critical"}', value: 1 }
      - expr: *firing
        eval_time: 16m

  - name: after two hours at 90 %, half of the calls stop asking for a key
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x150 }
      - { series: 'gmlc_calls_total{outcome="override",reason="none"}', values: 0+9x120 1085+5x29 }
      - { series: 'gmlc_calls_total{outcome="no_override",reason="NOT_REQUESTED"}', values: 0+1x120 125+5x29 }
    promql_expr_test:
      - expr: *firing
        eval_time: 125m
      - expr: *firing
        eval_time: 140m
        exp_samples:
          - { labels: '{alertname="GmlcOverrideRateFalling",severity="warning"}', value: 1 }

  - name: most calls and PSLs have failed from the start
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x20 }
      - { series: 'gmlc_calls_total{outcome="override",reason="none"}', values: 0+4x20 }
      - { series: 'gmlc_calls_total{outcome="no_override",reason="NO_ZONE"}', values: 0+6x20 }
      - { series: 'gmlc_psl_total{outcome="fix"}', values: 0+4x20 }
      - { series: 'gmlc_psl_total{outcome="timeout"}', values: 0+6x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="GmlcOverrideRateLow",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcAccurateFixesFailing",severity="warning"}', value: 1 }

  - name: three failures on a quiet night are no trend
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x150 }
      - { series: 'gmlc_calls_total{outcome="override",reason="none"}', values: 0+9x100 900x49 }
      - { series: 'gmlc_calls_total{outcome="no_override",reason="NO_ZONE"}', values: 0x130 3x19 }
      - { series: 'gmlc_psl_total{outcome="fix"}', values: 0x150 }
      - { series: 'gmlc_psl_total{outcome="timeout"}', values: 0x130 3x19 }
    promql_expr_test:
      - expr: *firing
        eval_time: 140m

  - name: one node is slow for 2 % of originations, and the other for 0.5 %
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="a",event="origination",le="0.5"}', values: 0+980x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="a",event="origination",le="1"}', values: 0+1000x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="a",event="origination",le="+Inf"}', values: 0+1000x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="b",event="origination",le="0.5"}', values: 0+995x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="b",event="origination",le="1"}', values: 0+1000x10 }
      - { series: 'gmlc_slr_duration_seconds_bucket{instance="b",event="origination",le="+Inf"}', values: 0+1000x10 }
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="GmlcSlowReports",severity="warning"}', value: 1 }

  - name: parts fail at the third minute and are back at the sixth
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x10 }
      - { series: 'up{job="node",instance="not ours"}', values: 0x10 }
      - { series: 'up{job="zdb",instance="z2"}', values: &outage 1 1 1 0 0 0 1x4 }
      - { series: 'gmlc_store_up{instance="a"}', values: *outage }
      - { series: 'gmlc_zdb_up{instance="a",url="http://z2"}', values: *outage }
      - { series: 'gmlc_ss7_link_up{instance="a",link="sctp://stp:2905"}', values: *outage }
      - { series: 'gmlc_ss7_active_links{instance="a"}', values: *outage }
      - { series: 'cbc_mme_connected{instance="c",mme="east"}', values: *outage }
      - { series: 'gmlc_last_reload_successful{job="gmlc",instance="a",what="config"}', values: *outage }
      - { series: 'zdb_last_reload_successful{job="zdb",instance="z1",what="maps"}', values: *outage }
      - { series: 'cbc_last_reload_successful{job="cbc",instance="c",what="access"}', values: *outage }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="GmlcDaemonDown",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcStoreDown",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcZdbFailing",severity="warning"}', value: 1 }
          - { labels: '{alertname="GmlcSs7LinkDown",severity="warning"}', value: 1 }
          - { labels: '{alertname="GmlcSs7Isolated",severity="critical"}', value: 1 }
          - { labels: '{alertname="CbcMmeDown",severity="critical"}', value: 1 }
          - { labels: '{alertname="GmlcReloadFailed",severity="warning"}', value: 3 }
      - expr: *firing
        eval_time: 6m

  - name: one node's trace is stuck, and another's come and go
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x20 }
      - { series: 'gmlc_traces_open{instance="a"}', values: 1x20 }
      - { series: 'gmlc_traces_total{instance="a",outcome="fix"}', values: 7x20 }
      - { series: 'gmlc_traces_open{instance="b"}', values: 3x20 }
      - { series: 'gmlc_traces_total{instance="b",outcome="fix"}', values: 0+5x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="GmlcTracesLeftOpen",severity="warning"}', value: 1 }

  - name: no GMLC is scraped at all
    interval: 1m
    alert_rule_test:
      - alertname: GmlcDaemonDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { job: gmlc, severity: critical }
            exp_annotations:
              summary: gmlc cannot be scraped at any address
              runbook: docs/runbook.md#gmlcdaemondown

  - name: one ZDB is left behind by a new map
    interval: 1m
    input_series:
      - { series: 'up{job="gmlc",instance="a"}', values: 1x20 }
      - { series: 'zdb_map_info{instance="z1",service="emergency",version="new"}', values: 1x20 }
      - { series: 'zdb_map_info{instance="z2",service="emergency",version="old"}', values: 1x20 }
      - { series: 'zdb_map_info{instance="z1",service="zip",version="same"}', values: 1x20 }
      - { series: 'zdb_map_info{instance="z2",service="zip",version="same"}', values: 1x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="ZdbMapsDiffer",severity="warning"}', value: 1 }
