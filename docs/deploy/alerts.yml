# Prometheus alert rules for validators in the job "casanova". See docs/install.md.
groups:
  - name: casanova
    rules:
      - alert: CasanovaDown
        expr: up{job="casanova"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: "Check the process and its log, and the token and certificate that Prometheus uses."

      - alert: CasanovaNotScraped
        expr: absent(up{job="casanova"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Prometheus has no target in the job casanova."
          description: "Name the job casanova, or change the name in these rules."

      - alert: CasanovaNotReady
        expr: casanova_ready == 0 unless casanova_restoring == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} takes no requests."
          description: "casanova status says why."

      - alert: CasanovaRestoring
        expr: casanova_restoring == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} was restored, and signs nothing until every peer has answered."
          description: "Start the peers that casanova status names."

      - alert: CasanovaStalled
        expr: casanova_undecided_indexes > 0 unless sum without (path) (increase(casanova_decisions_total[2m])) > 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has undecided transactions, and decides nothing."
          description: "Check that a quorum of validators is up and connected."

      - alert: CasanovaPeerUnreachable
        expr: casanova_peer_connected == 0 unless casanova_peer_shunned == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach {{ $labels.peer }}."
          description: "casanova status says why."

      - alert: CasanovaOneWayLink
        expr: casanova_peer_following == 0 and casanova_peer_connected == 1 unless casanova_peer_shunned == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} reaches {{ $labels.peer }}, which has not dialled back."
          description: "Check the firewall, and the address that the peer has for this validator."

      - alert: CasanovaPeerShunned
        expr: casanova_peer_shunned == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has evidence against {{ $labels.peer }}."
          description: "The committee has used up one fault. GET /v1/evidence has the proof."

      - alert: CasanovaPeerThrottled
        expr: rate(casanova_peer_throttled_seconds_total[5m]) > 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} throttles {{ $labels.peer }} for {{ $labels.reason }}."
          description: "The peer is faulty, or far behind. Ask its operator."

      - alert: CasanovaRestarting
        expr: changes(process_start_time_seconds{job="casanova"}[15m]) > 2
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."
          description: "Read its log, and check that its disk has room."

      - alert: CasanovaFewDescriptors
        expr: process_open_fds{job="casanova"} / process_max_fds > 0.8
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} uses over 80% of its file descriptors."
          description: "Raise LimitNOFILE, or find the client that holds connections open."
