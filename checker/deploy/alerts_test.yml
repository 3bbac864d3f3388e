# For promtool test rules. Each case lists all the alerts that fire at a time.
rule_files:
  - ../../docs/deploy/alerts.yml
evaluation_interval: 1m

tests:
  - name: an idle validator raises nothing
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_ready{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_restoring{job="casanova", instance="a"}'
        values: 0x30
      - series: 'casanova_undecided_indexes{job="casanova", instance="a"}'
        values: 0x30
      - series: 'casanova_decisions_total{job="casanova", instance="a", path="fast"}'
        values: 7x30
      - series: 'casanova_peer_connected{job="casanova", instance="a", peer="b"}'
        values: 1x30
      - series: 'casanova_peer_following{job="casanova", instance="a", peer="b"}'
        values: 1x30
      - series: 'casanova_peer_shunned{job="casanova", instance="a", peer="b"}'
        values: 0x30
      - series: 'casanova_peer_throttled_seconds_total{job="casanova", instance="a", peer="b", reason="pace"}'
        values: 0+5x30
      - series: 'process_start_time_seconds{job="casanova", instance="a"}'
        values: 100x30
      - series: 'process_open_fds{job="casanova", instance="a"}'
        values: 50x30
      - series: 'process_max_fds{job="casanova", instance="a"}'
        values: 100x30
    promql_expr_test:
      - expr: &firing count by (alertname, peer) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: one restart raises nothing, and staying down does
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1 0 1 1 1 0x10
      - series: 'process_start_time_seconds{job="casanova", instance="a"}'
        values: 100 _ 200x2
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="CasanovaDown"}', value: 1}

  - name: there is no target in the job
    interval: 1m
    input_series:
      - series: 'up{job="other", instance="a"}'
        values: 0x30
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="CasanovaNotScraped"}', value: 1}

  - name: a validator takes no requests
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_ready{job="casanova", instance="a"}'
        values: 0x30
      - series: 'casanova_restoring{job="casanova", instance="a"}'
        values: 0x30
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="CasanovaNotReady"}', value: 1}

  - name: a restored validator gets longer
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_ready{job="casanova", instance="a"}'
        values: 0x30
      - series: 'casanova_restoring{job="casanova", instance="a"}'
        values: 1x30
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples: []
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="CasanovaRestoring"}', value: 1}

  - name: decisions on one path suffice, until they stop
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_undecided_indexes{job="casanova", instance="a"}'
        values: 5x30
      - series: 'casanova_decisions_total{job="casanova", instance="a", path="fast"}'
        values: 0+10x10 100x19
      - series: 'casanova_decisions_total{job="casanova", instance="a", path="voted"}'
        values: 0x30
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - {labels: '{alertname="CasanovaStalled"}', value: 1}

  - name: one link is down, and another works one way
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_peer_connected{job="casanova", instance="a", peer="b"}'
        values: 0x30
      - series: 'casanova_peer_following{job="casanova", instance="a", peer="b"}'
        values: 0x30
      - series: 'casanova_peer_connected{job="casanova", instance="a", peer="c"}'
        values: 1x30
      - series: 'casanova_peer_following{job="casanova", instance="a", peer="c"}'
        values: 0x30
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="CasanovaPeerUnreachable", peer="b"}', value: 1}
          - {labels: '{alertname="CasanovaOneWayLink", peer="c"}', value: 1}

  - name: a shunned peer raises one alert, at once
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_peer_shunned{job="casanova", instance="a", peer="b"}'
        values: 1x30
      - series: 'casanova_peer_connected{job="casanova", instance="a", peer="b"}'
        values: 0x30
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples:
          - {labels: '{alertname="CasanovaPeerShunned", peer="b"}', value: 1}
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="CasanovaPeerShunned", peer="b"}', value: 1}

  - name: a peer is throttled all the time
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'casanova_peer_throttled_seconds_total{job="casanova", instance="a", peer="b", reason="pace"}'
        values: 0+60x30
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="CasanovaPeerThrottled", peer="b"}', value: 1}

  - name: a validator restarts every minute
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'process_start_time_seconds{job="casanova", instance="a"}'
        values: 0+60x30
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="CasanovaRestarting"}', value: 1}

  - name: descriptors run short
    interval: 1m
    input_series:
      - series: 'up{job="casanova", instance="a"}'
        values: 1x30
      - series: 'process_open_fds{job="casanova", instance="a"}'
        values: 90x30
      - series: 'process_max_fds{job="casanova", instance="a"}'
        values: 100x30
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="CasanovaFewDescriptors"}', value: 1}
