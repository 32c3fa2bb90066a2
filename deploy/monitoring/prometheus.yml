# Scrapes the daemons at their default addresses. Remove the job of a daemon that you do not run.
# The rules and the dashboard rely on these job names.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Without an Alertmanager, alerts show in Prometheus and wake nobody.
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: gmlc
    # For a daemon with [[client]], the token of one with the role "monitor":
    # authorization: { credentials_file: /etc/prometheus/gmlc.token }
    # For a daemon with [tls]:
    # scheme: https
    # tls_config: { ca_file: /etc/prometheus/gmlc-ca.pem }
    static_configs:
      - targets: ["127.0.0.1:8080"]
  - job_name: zdb
    static_configs:
      - targets: ["127.0.0.1:8081"]
  - job_name: cbc
    static_configs:
      - targets: ["127.0.0.1:8082"]
