groups:
  - name: riffle-timeout-share
    rules:
      - record: spec:riffle_timeouts:increase10m
        expr: sum by (spec) (increase(riffle_violations_total{kind="timeout"}[10m]))
      - record: spec:riffle_outcomes:increase10m
        expr: spec:riffle_timeouts:increase10m + sum by (spec) (increase(riffle_pending_seconds_count[10m]))
      - alert: TooManyTimeOut
        expr: spec:riffle_timeouts:increase10m / spec:riffle_outcomes:increase10m > 0.05 and spec:riffle_outcomes:increase10m >= 50
        for: 5m
        annotations:
          summary: '{{ $value | humanizePercentage }} of the keys of {{ $labels.spec }} time out'
