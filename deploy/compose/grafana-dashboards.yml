apiVersion: 1
providers:
  - name: gmlc
    type: file
    options: { path: /etc/grafana/dashboards }
