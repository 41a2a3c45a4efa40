apiVersion: 1
providers:
  - name: h2bench
    folder: h2bench
    type: file
    options:
      path: /etc/h2bench/dashboards
