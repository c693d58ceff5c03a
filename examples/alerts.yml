# Example Prometheus alert rules for cofleet. They expect a scrape job named "cofleet".
groups:
  - name: cofleet-service
    rules:
      - alert: CofleetDown
        expr: up{job="cofleet"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: CofleetCannotBook
        expr: min without (cause) (cofleet_ready) == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} cannot book. Its /readyz names the cause."
      - alert: CofleetDiskFull
        expr: cofleet_ready{cause="disk_full"} == 0
        labels: {severity: page}
        annotations:
          summary: "Postgres's disk is full."
      - alert: CofleetKeepsFailing
        expr: sum by (part, cause) (rate(cofleet_failures_total[2m])) > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.part }} keeps failing: {{ $labels.cause }}."
      - alert: CofleetOverloaded
        expr: >
          sum(rate(cofleet_refusals_total{code=~"overloaded|deadline_exceeded"}[5m]))
          / sum(rate(cofleet_http_requests_total[5m])) > 0.01
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "Over 1% of requests are turned away, or take too long."
      - alert: CofleetWaitsLong
        expr: histogram_quantile(0.99, sum by (what, le) (rate(cofleet_wait_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "One wait in a hundred for {{ $labels.what }} takes over a second."
      - alert: CofleetRedisBehind
        expr: cofleet_redis_current == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Redis is down or behind. Bookings go on without it."
      - alert: CofleetClockSkewed
        expr: abs(cofleet_clock_skew_seconds) > 5
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "The clocks of {{ $labels.instance }} and of Postgres differ. Postgres's counts."

  # Every API process reports the same value for these.
  - name: cofleet-scheme
    rules:
      - alert: CofleetNoWorker
        expr: min(cofleet_worker_silent_seconds) > 60
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "No worker is running: plans, the waiting list and webhooks stand still."
      - alert: CofleetWebhooksPileUp
        expr: max(min_over_time(cofleet_webhook_backlog[15m])) > 100
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} events wait for webhooks. See GET /v1/admin/webhooks."
      - alert: CofleetWebhookDisabled
        expr: max(cofleet_webhooks_disabled) > 0
        labels: {severity: ticket}
        annotations:
          summary: "A webhook is disabled. Resume or delete it."
      - alert: CofleetTripsAtRisk
        expr: max(cofleet_trips_at_risk) > 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $value }} owners' trips have no vehicle. See GET /v1/admin/attention."
      - alert: CofleetRentalsAtRisk
        expr: max(cofleet_rentals_at_risk) > 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} rentals have no vehicle. See GET /v1/admin/attention."
      - alert: CofleetRentalsOverdue
        expr: max(cofleet_rentals_overdue) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} vehicles have not been handed back."
      - alert: CofleetPlanStuck
        expr: max(cofleet_oldest_plan_age_seconds) > 3600
        labels: {severity: ticket}
        annotations:
          summary: "A plan job has been unfinished for an hour. Is a worker running?"
