# Prometheus rules for Hookwright. They expect its nodes under the scrape job "hookwright".
groups:
  - name: hookwright
    rules:
      - alert: HookwrightNodeDown
        expr: up{job="hookwright"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: HookwrightNoWorker
        expr: absent(hookwright_workers > 0)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node is delivering

      - alert: HookwrightStuck
        expr: hookwright_stuck > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} makes no progress in {{ $labels.part }}"

      - alert: HookwrightBacklog
        expr: max(hookwright_backlog_age_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A delivery has been due for {{ $value | humanizeDuration }}"

      - alert: HookwrightDlqGrowing
        expr: sum by (reason) (increase(hookwright_deliveries_given_up_total{status="dead"}[15m])) > 10
        labels: { severity: warning }
        annotations:
          summary: "Deliveries are entering the DLQ: {{ $labels.reason }}"

      - alert: HookwrightStoreErrors
        expr: sum by (store) (rate(hookwright_store_errors_total[1m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Nodes keep failing to reach {{ $labels.store }}"

      - alert: HookwrightRefusingCalls
        expr: sum(rate(hookwright_api_calls_total{code=~"unavailable|internal"}[5m])) / sum(rate(hookwright_api_calls_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of API calls fail on the server's side"
