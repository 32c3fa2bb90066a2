global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gmlc
    authorization: { credentials_file: /run/secrets/monitor_token }
    static_configs:
      - targets: ["gmlc-1:8080", "gmlc-2:8080"]
  - job_name: zdb
    authorization: { credentials_file: /run/secrets/monitor_token }
    static_configs:
      - targets: ["zdb-1:8081", "zdb-2:8081"]
