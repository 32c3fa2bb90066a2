# A lab cluster on the sample map: two GMLCs, two ZDBs, PostgreSQL, simulated calls, Prometheus and Grafana.
# docs/deploy.md says how to make its secrets and start it. Its inner network has no TLS.
name: gmlc

x-ours: &ours
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-zdb: &zdb
  <<: *ours
  command: [zdb, serve, --config, /etc/gmlc/zdb.toml]
  volumes: ["./compose/zdb.toml:/etc/gmlc/zdb.toml:ro"]
  secrets: [lz_token, monitor_token]
  healthcheck: { test: [CMD, curl, -fs, "http://127.0.0.1:8081/readyz"], interval: 5s }

x-gmlc: &gmlc
  <<: *ours
  command: [gmlc, serve, --config, /etc/gmlc/gmlc.toml]
  volumes: ["./compose/gmlc.toml:/etc/gmlc/gmlc.toml:ro"]
  secrets: [admin_token, lz_token, monitor_token, msc_token, postgres_password, psap_token]
  healthcheck: { test: [CMD, curl, -fs, "http://127.0.0.1:8080/readyz"], interval: 5s }
  depends_on: [postgres, zdb-1, zdb-2]

services:
  zdb-1: *zdb
  zdb-2: *zdb
  gmlc-1:
    <<: *gmlc
    ports: ["127.0.0.1:8080:8080"]
  gmlc-2:
    <<: *gmlc
    ports: ["127.0.0.1:8090:8080"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment: { POSTGRES_USER: gmlc, POSTGRES_PASSWORD_FILE: /run/secrets/postgres_password }
    secrets: [postgres_password]
    volumes: ["postgres:/var/lib/postgresql/data"]

  msc:
    <<: *ours
    command: >-
      gmlc-sim load --gmlc http://gmlc-1:8080,http://gmlc-2:8080 --listen 0.0.0.0:9000
      --rate 1 --hold 30s --duration 24h --progress 1m
    environment: { GMLC_MSC_TOKEN: "${MSC_TOKEN:?}", GMLC_PSAP_TOKEN: "${PSAP_TOKEN:?}" }
    depends_on:
      gmlc-1: { condition: service_healthy }
      gmlc-2: { condition: service_healthy }

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    secrets: [monitor_token]
    volumes:
      - ./compose/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment: { GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password }
    secrets: [grafana_password]
    volumes:
      - ./compose/grafana-datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./compose/grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/gmlc.yml:ro
      - ./monitoring/dashboard.json:/etc/grafana/dashboards/gmlc.json:ro

volumes:
  postgres:
  prometheus:

secrets:
  admin_token: { environment: ADMIN_TOKEN }
  grafana_password: { environment: GRAFANA_PASSWORD }
  lz_token: { environment: LZ_TOKEN }
  monitor_token: { environment: MONITOR_TOKEN }
  msc_token: { environment: MSC_TOKEN }
  postgres_password: { environment: POSTGRES_PASSWORD }
  psap_token: { environment: PSAP_TOKEN }
