# `h2bench grafana` copies this folder, draws the passwords into .env, and starts it.
# COMPOSE_PROJECT_NAME in .env replaces this name, so that each folder has volumes of its own.
name: h2bench

services:
  influxdb:
    image: influxdb:1.12.4
    restart: unless-stopped
    ports:
      - "127.0.0.1:${INFLUX_PORT:-8086}:8086"
    environment:
      INFLUXDB_DB: h2bench
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: h2bench
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_PASSWORD:?run h2bench grafana}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READ_PASSWORD:?run h2bench grafana}
    volumes:
      - influxdb:/var/lib/influxdb
    healthcheck:
      # By the service's name, since the server that sets up a new volume answers only on the container's loopback.
      test: ["CMD", "curl", "--fail", "--silent", "--noproxy", "*", "http://influxdb:8086/ping"]
      interval: 3s
      timeout: 3s
      retries: 40

  grafana:
    image: grafana/grafana:13.2.3
    restart: unless-stopped
    depends_on:
      influxdb:
        condition: service_healthy
    ports:
      - "127.0.0.1:${GRAFANA_PORT:-3000}:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run h2bench grafana}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      # The InfluxDB data source is a bundled plugin. An update at the start can fail and leave it unregistered.
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/h2bench/dashboards/h2bench-verdicts.json
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?run h2bench grafana}
    volumes:
      - grafana:/var/lib/grafana
      - ./provisioning:/etc/grafana/provisioning:ro
      - ./dashboards:/etc/h2bench/dashboards:ro

volumes:
  influxdb:
  grafana:
