# Alerts about Riffle itself. They assume that its scrape job is called riffle.
groups:
  - name: riffle
    rules:
      - alert: RiffleDown
        expr: up{job="riffle"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: 'Riffle on {{ $labels.instance }} does not answer, so nothing is checked.'}
      - alert: RiffleInTrouble
        expr: riffle_trouble == 1 or riffle_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: 'Riffle on {{ $labels.instance }} is not ready, cannot save or is cut off from its fleet. Its log says why.'}
      - alert: RiffleBehind
        expr: riffle_source_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations: {summary: 'The source {{ $labels.source }} is behind, so violations are reported late.'}
      - alert: RiffleSourceDown
        expr: riffle_source_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: 'The source {{ $labels.source }} cannot be read.'}
      # Lengthen the hours of the next two for logs that are quiet by nature.
      - alert: RiffleSourceDeaf
        expr: increase(riffle_lines_total[1h]) == 0 and riffle_source_last_line_timestamp_seconds < time() - 3600
        for: 1h
        labels: {severity: warning}
        annotations: {summary: 'The source {{ $labels.source }} has stopped giving lines.'}
      - alert: RiffleSpecDeaf
        expr: increase(riffle_events_total[6h]) == 0 and on (job, instance) sum by (job, instance) (increase(riffle_lines_total[6h])) > 0
        for: 6h
        labels: {severity: warning}
        annotations: {summary: 'The spec {{ $labels.spec }} matches none of the lines that come. Has their format changed?'}
      # A series appears with its first count, which increase alone would miss.
      - alert: RiffleDropping
        expr: >-
          increase(riffle_notices_total{reason!="own_output"}[15m]) > 0
          or riffle_notices_total{reason!="own_output"} unless riffle_notices_total offset 15m
        labels: {severity: warning}
        annotations: {summary: 'Riffle is dropping or doubting input: {{ $labels.reason }}.'}
      - alert: RiffleNotSaving
        expr: riffle_checkpoint_age_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations: {summary: 'Checkpoints fail, so a restart would repeat alerts.'}
      - alert: RiffleAlertsStuck
        expr: riffle_outbox_depth > 0 and increase(riffle_alerts_sent_total[10m]) == 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: 'The receiver {{ $labels.receiver }} takes no alerts.'}
      - alert: RiffleAlertsLost
        expr: increase(riffle_alerts_lost_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: 'Alerts for {{ $labels.receiver }} were given up on. They are in the log.'}
      - alert: RiffleReloadFailed
        expr: riffle_reload_failed == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: 'The configuration on disk was refused, and a restart would fail.'}
