# Run with: promtool test rules timeout_share_test.yaml
rule_files: [timeout_share.yaml]
tests:
  - name: only a busy spec above 5% in all its workers together raises the alert
    interval: 1m
    input_series:
      - {series: 'riffle_violations_total{spec="bad",kind="timeout",instance="a"}', values: 0+6x30}
      - {series: 'riffle_pending_seconds_count{spec="bad",instance="a"}', values: 0+44x30}
      - {series: 'riffle_pending_seconds_count{spec="bad",instance="b"}', values: 0+50x30}
      - {series: 'riffle_violations_total{spec="dead",kind="timeout"}', values: 0+9x30}
      - {series: 'riffle_pending_seconds_count{spec="dead"}', values: 0x30}
      - {series: 'riffle_violations_total{spec="good",kind="timeout"}', values: 0+4x30}
      - {series: 'riffle_violations_total{spec="good",kind="unexpected"}', values: 0+50x30}
      - {series: 'riffle_pending_seconds_count{spec="good"}', values: 0+96x30}
      - {series: 'riffle_violations_total{spec="quiet",kind="timeout"}', values: 0+1x30}
      - {series: 'riffle_pending_seconds_count{spec="quiet"}', values: 0+1x30}
      - {series: 'riffle_violations_total{spec="idle",kind="timeout"}', values: 0x30}
      - {series: 'riffle_pending_seconds_count{spec="idle"}', values: 0x30}
    alert_rule_test:
      - eval_time: 25m
        alertname: TooManyTimeOut
        exp_alerts:
          - {exp_labels: {spec: bad}, exp_annotations: {summary: 6% of the keys of bad time out}}
          - {exp_labels: {spec: dead}, exp_annotations: {summary: 100% of the keys of dead time out}}
