groups:
- name: belay
  rules:
  - alert: BelayChangeStalled
    expr: max by (namespace, name, device) (belay_deviceconfig_stalled) == 1
    for: 1m
    labels: {severity: warning}
    annotations:
      summary: The change {{ $labels.name }} to {{ $labels.device }} was rolled back or failed.
      description: "See why: kubectl -n {{ $labels.namespace }} describe deviceconfig {{ $labels.name }}"
  # A change that is decided within two minutes never alerts, however short its window.
  - alert: BelayDeadlineNear
    expr: |
      max by (namespace, name, device) (belay_confirm_deadline_timestamp_seconds) - time() < 180
      and max by (namespace, name, device) (belay_confirm_deadline_timestamp_seconds offset 2m) > time()
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.device }} undoes the change {{ $labels.name }} in under three minutes."
      description: "See what it waits for: kubectl -n {{ $labels.namespace }} describe deviceconfig {{ $labels.name }}"
  - alert: BelayConfigDrifted
    expr: max by (namespace, name, device) (belay_deviceconfig_drifted) == 1
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.device }} no longer holds {{ $labels.name }} as it was confirmed."
      description: "See the difference: kubectl -n {{ $labels.namespace }} describe deviceconfig {{ $labels.name }}"
  # Longer than the default confirmTimeout, so that a lock-out can undo itself first.
  - alert: BelayDeviceUnreachable
    expr: max by (namespace, name) (belay_device_reachable) == 0
    for: 15m
    labels: {severity: critical}
    annotations:
      summary: Belay cannot log in to {{ $labels.name }}.
      description: "See why: kubectl -n {{ $labels.namespace }} describe device {{ $labels.name }}"
  # For each lease, which is each release and shard. One whose pods are all gone is missed for a day.
  - alert: BelayOperatorDown
    expr: |
      max by (namespace, name) (last_over_time(leader_election_master_status{name=~".*belay.*-operator.*"}[1d]))
      unless max by (namespace, name) (leader_election_master_status == 1)
      or absent(last_over_time(leader_election_master_status{name=~".*belay.*-operator.*"}[1d]))
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: No Belay operator holds the lease {{ $labels.name }}.
      description: Nothing that it serves is applied or confirmed, and pending changes undo themselves. Look at the operator's pods.
  - alert: BelayNamespaceNotServed
    expr: max by (namespace, job) (belay_namespaces_unserved) > 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: The operator has no rights in a namespace that it is to manage.
      description: Its log names the namespace. Upgrade the release to bring the Role back, or take the namespace out of operator.namespaces.
  - alert: BelayNetconfdRevertFailing
    expr: netconfd_revert_failing == 1
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: netconfd on {{ $labels.instance }} cannot undo an unconfirmed commit.
      description: It keeps trying. Its log has the cause.
