"""Copies of recordings in InfluxDB, and the Grafana dashboards that show them.

The schema is in docs/reference/influx-data.md.
"""
