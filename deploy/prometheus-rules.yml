# Alerts for a Prometheus job named "fairway". docs/operations.md says what to do about each.
groups:
  - name: fairway
    rules:
      - alert: FairwayDown
        expr: up{job="fairway"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer" }
      - alert: FairwayStoreFails
        expr: fairway_store_up == 0 or increase(fairway_messages_total{rule="store-unavailable"}[5m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} cannot use its store" }
      - alert: FairwayChoreStuck
        expr: min_over_time(fairway_overdue_dialogues[5m]) > 0 or fairway_unsealed_entries > 50000
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not end its overdue dialogues, or does not seal its journal" }
      - alert: FairwayWorkSetAside
        expr: increase(fairway_set_aside_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} could not read a stored {{ $labels.kind }}" }
      - alert: FairwayTaskPanicked
        expr: increase(fairway_task_restarts_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} had to start its task {{ $labels.task }} again" }
      - alert: FairwayBusy
        expr: increase(fairway_messages_total{rule=~"busy|rate-limit"}[5m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} keeps postponing messages as {{ $labels.rule }}" }
      - alert: FairwaySlow
        expr: histogram_quantile(0.99, sum by (instance, family, le) (rate(fairway_answer_seconds_bucket[5m]))) > 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} takes over a second to answer {{ $labels.family }} messages" }
      # Hubs that share a store report the same outbox, hence max.
      - alert: FairwayBacklog
        expr: max by (recipient) (fairway_oldest_pending_seconds) > 900
        labels: { severity: warning }
        annotations: { summary: "A message for {{ $labels.recipient }} has waited {{ $value | humanizeDuration }}" }
      - alert: FairwayDeadLetters
        expr: max(fairway_deliveries{state="dead"}) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} deliveries are dead" }
      - alert: FairwayCertificateExpires
        expr: fairway_certificate_expiry_seconds{use!="ecms.crls"} < 21 * 86400
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.use }} {{ $labels.subject }} has less than three weeks left" }
      - alert: FairwayCrlExpires
        expr: fairway_certificate_expiry_seconds{use="ecms.crls"} < 3600
        labels: { severity: warning }
        annotations: { summary: "The CRL of {{ $labels.subject }} has less than an hour left" }
      - alert: FairwayReloadFailed
        expr: fairway_reload_failed == 1
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} still uses its old certificates" }
      - alert: FairwayOnHold
        expr: fairway_on_hold == 1
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} still runs with --hold" }
