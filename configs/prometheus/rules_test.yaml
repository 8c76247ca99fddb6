# Run with: promtool test rules rules_test.yaml
rule_files: [rules.yaml]
tests:
  - name: a healthy Riffle raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="riffle"}', values: 1x480}
      - {series: riffle_source_lag_seconds, values: 0x480}
      - {series: riffle_source_up, values: 1x480}
      - {series: riffle_lines_total, values: 0+9x480}
      - {series: riffle_source_last_line_timestamp_seconds, values: 0+60x480}
      - {series: riffle_events_total, values: 0+1x480}
      - {series: 'riffle_notices_total{reason="own_output"}', values: 0+1x480}
      - {series: 'riffle_notices_total{reason="line_cut"}', values: 1x480}
    promql_expr_test:
      - {expr: 'count(ALERTS)', eval_time: 8h, exp_samples: []}
  - name: behind, deaf and dropping
    interval: 1m
    input_series:
      - {series: riffle_source_lag_seconds, values: 0+60x480}
      - {series: 'riffle_lines_total{source="quiet"}', values: 5x480}
      - {series: 'riffle_lines_total{source="busy"}', values: 0+9x480}
      - {series: 'riffle_source_last_line_timestamp_seconds{source="quiet"}', values: 0x480}
      - {series: riffle_events_total, values: 7x480}
      - {series: 'riffle_notices_total{reason="evicted"}', values: _x475 1x5}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 8h
        exp_samples:
          - {labels: '{alertname="RiffleBehind"}', value: 1}
          - {labels: '{alertname="RiffleSourceDeaf"}', value: 1}
          - {labels: '{alertname="RiffleSpecDeaf"}', value: 1}
          - {labels: '{alertname="RiffleDropping"}', value: 1}
