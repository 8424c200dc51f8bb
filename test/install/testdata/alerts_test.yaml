rule_files: [../../../charts/belay/files/alerts.yaml]
tests:
- name: each alert fires once its cause has lasted
  interval: 1m
  input_series:
  - {series: 'belay_deviceconfig_stalled{namespace="ams", name="ntp", device="edge-1"}', values: 1+0x20}
  - {series: 'belay_deviceconfig_drifted{namespace="ams", name="ntp", device="edge-1"}', values: 1+0x20}
  - {series: 'belay_device_reachable{namespace="ams", name="edge-1"}', values: 0+0x20}
  - {series: 'leader_election_master_status{name="belay-operator"}', values: 0+0x20}
  - {series: 'leader_election_master_status{name="someone-else"}', values: 1+0x20}
  - {series: 'netconfd_revert_failing{instance="n"}', values: 1+0x20}
  - {series: belay_namespaces_unserved, values: 1+0x20}
  promql_expr_test:
  - expr: count(ALERTS{alertstate="firing"}) or vector(0)
    eval_time: 0m
    exp_samples: [{value: 0}]
  - expr: count by (alertname) (ALERTS{alertstate="firing"})
    eval_time: 16m
    exp_samples:
    - {labels: '{alertname="BelayChangeStalled"}', value: 1}
    - {labels: '{alertname="BelayConfigDrifted"}', value: 1}
    - {labels: '{alertname="BelayDeviceUnreachable"}', value: 1}
    - {labels: '{alertname="BelayOperatorDown"}', value: 1}
    - {labels: '{alertname="BelayNamespaceNotServed"}', value: 1}
    - {labels: '{alertname="BelayNetconfdRevertFailing"}', value: 1}

- name: a healthy fleet, a short window and a lock-out that undoes itself are quiet
  interval: 1m
  input_series:
  - {series: 'belay_deviceconfig_stalled{namespace="ams", name="ntp", device="edge-1"}', values: 0+0x20}
  - {series: 'belay_deviceconfig_drifted{namespace="ams", name="ntp", device="edge-1"}', values: 0+0x20}
  - {series: 'belay_confirm_deadline_timestamp_seconds{namespace="ams", name="ntp", device="edge-1"}', values: 120 120 stale}
  - {series: 'belay_device_reachable{namespace="ams", name="edge-1"}', values: 0+0x10 1+0x10}
  - {series: 'leader_election_master_status{name="belay-operator", pod="a"}', values: 1+0x20}
  - {series: 'leader_election_master_status{name="belay-operator", pod="b"}', values: 0+0x20}
  - {series: 'netconfd_revert_failing{instance="n"}', values: 0+0x20}
  - {series: belay_namespaces_unserved, values: 0+0x20}
  promql_expr_test:
  - expr: count(count_over_time(ALERTS{alertstate="firing"}[20m])) or vector(0)
    eval_time: 20m
    exp_samples: [{value: 0}]

- name: a long window alerts shortly before its end
  interval: 1m
  input_series:
  - {series: 'belay_confirm_deadline_timestamp_seconds{namespace="ams", name="ntp", device="edge-1"}', values: 600+0x10}
  alert_rule_test:
  - {alertname: BelayDeadlineNear, eval_time: 6m, exp_alerts: []}
  - alertname: BelayDeadlineNear
    eval_time: 8m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: ams, name: ntp, device: edge-1}
      exp_annotations:
        summary: edge-1 undoes the change ntp in under three minutes.
        description: "See what it waits for: kubectl -n ams describe deviceconfig ntp"

- name: a shard that leads does not hide those that have no leader, or no pods
  interval: 1m
  input_series:
  - {series: 'leader_election_master_status{name="belay-operator-east"}', values: 1+0x20}
  - {series: 'leader_election_master_status{name="belay-operator-west"}', values: 0+0x20}
  - {series: 'leader_election_master_status{name="lab-belay-operator"}', values: 1 1 stale}
  promql_expr_test:
  - expr: count by (name) (ALERTS{alertname="BelayOperatorDown", alertstate="firing"})
    eval_time: 10m
    exp_samples:
    - {labels: '{name="belay-operator-west"}', value: 1}
    - {labels: '{name="lab-belay-operator"}', value: 1}
