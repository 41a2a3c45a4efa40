apiVersion: 1
datasources:
  - name: h2bench
    uid: h2bench
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    user: grafana
    jsonData:
      dbName: h2bench
      httpMode: GET
      timeInterval: 1s
    secureJsonData:
      password: $INFLUX_READ_PASSWORD
