groups:
- name: faultwatch
  rules:
  - alert: FaultwatchOutage
    expr: |-
      (
        (
          label_replace(max without (instance,pod) (
            (
              faultwatch_tree_info{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            )
          ) and on (job, model, tree) (
            faultwatch_tree_planned{job="faultwatch"} == 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ), "planned", "true", "", "")
          or on (job, model, tree) label_replace(max without (instance,pod) (
            (
              faultwatch_tree_info{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            )
          ), "planned", "false", "", "")
        )
        and on (job, model, tree) (
          (
            time() - (
              (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Outage"}) and on (job, model, tree) (
                faultwatch_tree_occurred{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, tree) (
                (
                  faultwatch_tree_occurred{job="faultwatch"} == 1
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 0 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage)", alertstate="firing"} offset 1ms and on (job, model, tree) (
            faultwatch_tree_occurred{job="faultwatch"} == 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, tree) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} is down'
      description: What has failed is enough to cause the top event. The link says what to restore first.
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRiskCritical
    expr: |-
      (
        (
          (
            label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) and on (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ), "planned", "false", "", "")
          )
          and on (job, model, tree) (
            (
              time() - (
                (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"}) and on (job, model, tree) (
                  faultwatch_tree_risk_level{job="faultwatch"} >= 3
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                ))
                or max by (job, model, tree) (
                  (
                    faultwatch_tree_risk_level{job="faultwatch"} >= 3
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                ) * 0 + time()
              ) >= 60 # hold
            )
            unless on (job, model, tree) (
              faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"} >= on (job, model, tree) min by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Outage"})
              and on (job, model, tree) (
                faultwatch_tree_occurred{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|RiskCritical)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_risk_level{job="faultwatch"} >= 3
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RiskCritical)", alertstate="firing"})
          and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
          unless on (job, model, tree) (
            faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RiskCritical)", alertstate="firing"})
          and on (job, model, tree) (
            faultwatch_tree_occurred{job="faultwatch"} == 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
      )
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage)", alertstate="firing"}
    for: 0s
    labels:
      severity: '{{ if eq $labels.planned "true" }}warning{{ else }}critical{{ end }}'
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} is at critical risk'
      description: 'The chance of an outage is {{ with printf "max(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, {{ with printf "max(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }} times its baseline. Further failures needed: {{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRiskHigh
    expr: |-
      (
        (
          (
            label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) and on (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ), "planned", "false", "", "")
          )
          and on (job, model, tree) (
            (
              time() - (
                (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskHigh"}) and on (job, model, tree) (
                  faultwatch_tree_risk_level{job="faultwatch"} >= 2
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                ))
                or max by (job, model, tree) (
                  (
                    faultwatch_tree_risk_level{job="faultwatch"} >= 2
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                ) * 0 + time()
              ) >= 120 # hold
            )
            unless on (job, model, tree) (
              faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskHigh"} >= on (job, model, tree) min by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"})
              and on (job, model, tree) (
                faultwatch_tree_risk_level{job="faultwatch"} >= 3
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|RiskCritical|RiskHigh)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_risk_level{job="faultwatch"} >= 2
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RiskHigh)", alertstate="firing"})
          and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
          unless on (job, model, tree) (
            faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RiskHigh)", alertstate="firing"})
          and on (job, model, tree) (
            faultwatch_tree_risk_level{job="faultwatch"} >= 3
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
      )
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|RiskCritical)", alertstate="firing"}
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} is at high risk'
      description: 'The chance of an outage is {{ with printf "max(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, {{ with printf "max(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }} times its baseline. Further failures needed: {{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRedundancyLost
    expr: |-
      (
        (
          (
            label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) and on (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ), "planned", "false", "", "")
          )
          and on (job, model, tree) (
            (
              time() - (
                (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RedundancyLost"}) and on (job, model, tree) (
                  faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                ))
                or max by (job, model, tree) (
                  (
                    faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                ) * 0 + time()
              ) >= 300 # hold
            )
            unless on (job, model, tree) (
              faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RedundancyLost"} >= on (job, model, tree) min by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskHigh"})
              and on (job, model, tree) (
                faultwatch_tree_risk_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|RiskCritical|RiskHigh|RedundancyLost)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RedundancyLost)", alertstate="firing"})
          and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
          unless on (job, model, tree) (
            faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(RedundancyLost)", alertstate="firing"})
          and on (job, model, tree) (
            faultwatch_tree_risk_level{job="faultwatch"} >= 2
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
      )
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|RiskCritical|RiskHigh)", alertstate="firing"}
    for: 0s
    labels:
      severity: '{{ if eq $labels.planned "true" }}info{{ else }}warning{{ end }}'
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} has lost redundancy'
      description: 'Single points of failure: {{ with printf "max(faultwatch_tree_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, where the design has {{ with printf "max(faultwatch_tree_baseline_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_baseline_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchInputsStale
    expr: |-
      (
        (
          label_replace(max without (instance,pod) (
            (
              faultwatch_tree_info{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            )
          ) and on (job, model, tree) (
            faultwatch_tree_planned{job="faultwatch"} == 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ), "planned", "true", "", "")
          or on (job, model, tree) label_replace(max without (instance,pod) (
            (
              faultwatch_tree_info{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            )
          ), "planned", "false", "", "")
        )
        and on (job, model, tree) (
          (
            time() - (
              (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="InputsStale"}) and on (job, model, tree) (
                faultwatch_tree_stale_inputs{job="faultwatch"} > 0 unless on (job) max by (job) (faultwatch_store_reachable{job="faultwatch"}) == 0
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, tree) (
                (
                  faultwatch_tree_stale_inputs{job="faultwatch"} > 0 unless on (job) max by (job) (faultwatch_store_reachable{job="faultwatch"}) == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 300 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(InputsStale)", alertstate="firing"} offset 1ms and on (job, model, tree) (
            faultwatch_tree_stale_inputs{job="faultwatch"} > 0 unless on (job) max by (job) (faultwatch_store_reachable{job="faultwatch"}) == 0
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, tree) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(InputsStale)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} has lost sight of its components'
      description: 'No longer observed: {{ with printf "max(faultwatch_tree_stale_inputs{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_stale_inputs{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}. The risk may be higher.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchDown
    expr: |-
      (
        (
          (
            (
              max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
              or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
            )
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
          or on () absent(faultwatch_shards{job="faultwatch"})
        )
        and on (job) (
          (
            time() - (
              (max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Down"}) and on (job) (
                (
                  (
                    max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
                    or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
                  )
                  unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
                )
                or absent(faultwatch_shards{job="faultwatch"})
              ))
              or max by (job) (
                (
                  (
                    (
                      max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
                      or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
                    )
                    unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
                  )
                  or absent(faultwatch_shards{job="faultwatch"})
                )
              ) * 0 + time()
            ) >= 120 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Down)", alertstate="firing"} offset 1ms and on (job) (
            (
              (
                max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
                or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
              )
              unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            )
            or absent(faultwatch_shards{job="faultwatch"})
          ))
        )
      )
      or on (job) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(Down)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) (
              time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
              or 2 * (time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"}) >= 120 # hold
            )
          )
        )
      )
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: 'faultwatch cannot vouch for its figures: {{ range $i, $doubt := printf "max by (reason) (max_over_time(faultwatch_doubt{job=%q}[2m])) == 1" $labels.job | query | sortByLabel "reason" }}{{ if $i }}, {{ end }}{{ $doubt.Labels.reason }}{{ else }}no metrics from one or more shards{{ end }}'
      description: Do not trust its silence. `faultwatch status` says what has happened and what to do.
  - alert: FaultwatchModelBroken
    expr: |-
      (
        max without (instance,pod) (
          faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
        )
        and on (job, file, model) (
          (
            time() - (
              (max by (job, file, model) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelBroken"}) and on (job, file, model) max without (instance,pod) (
                faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
              ))
              or max by (job, file, model) (
                max without (instance,pod) (
                  faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
                )
              ) * 0 + time()
            ) >= 600 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelBroken)", alertstate="firing"} offset 1ms and on (job, file, model) max without (instance,pod) (
            faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
          ))
        )
      )
      or on (job, file, model) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelBroken)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
      )
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: faultwatch cannot use {{ $labels.file }}{{ $labels.model }}
      description: An older version is being watched, or none. `faultwatch status` gives the cause.
  - alert: FaultwatchCollectorFailing
    expr: |-
      (
        max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
        and on (job) (
          time() - (
            (max by (job, collector) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"}) and on (job, collector) (faultwatch_collector_up{job="faultwatch"} == 0))
            or max by (job, collector) (
              (faultwatch_collector_up{job="faultwatch"} == 0)
            ) * 0 + time()
          ) >= 300 # hold
        )
      )
      or on (job) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(CollectorFailing)", alertstate="firing"})
        and on (job) (
          (
            time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"} >= 300 # hold
          )
          and on (job, collector) (
            faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"} and on (job, collector) (faultwatch_collector_runs_total{job="faultwatch"} or last_over_time(faultwatch_collector_up{job="faultwatch"}[1m]))
            or faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"} and on (job) (
              max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
              unless on (job) (
                (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
                and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
              )
            )
          )
          unless on (job, collector) faultwatch_collector_up{job="faultwatch"}
        )
      )
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: 'faultwatch has failing collectors{{ with printf "count(faultwatch:condition_since:timestamp_seconds{job=%q,condition=\"CollectorFailing\"})" $labels.job | query }}: {{ . | first | value }}{{ end }}'
      description: What they watch goes stale. `faultwatch status` gives the causes. Longest:{{ range printf "bottomk(10, faultwatch:condition_since:timestamp_seconds{job=%q,condition=\"CollectorFailing\"})" $labels.job | query | sortByLabel "collector" }} {{ .Labels.collector }}{{ end }}
  - alert: FaultwatchAllowedTimeRunningOut
    expr: |-
      (
        (
          (
            label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) and on (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ), "planned", "false", "", "")
          )
          and on (job, model, tree) (
            (
              time() - (
                (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AllowedTimeRunningOut"}) and on (job, model, tree) (
                  faultwatch_tree_allowed_time_remaining_seconds{job="faultwatch"} < 0.25 * faultwatch_tree_allowed_time_seconds{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                ))
                or max by (job, model, tree) (
                  (
                    faultwatch_tree_allowed_time_remaining_seconds{job="faultwatch"} < 0.25 * faultwatch_tree_allowed_time_seconds{job="faultwatch"}
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                ) * 0 + time()
              ) >= 300 # hold
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(AllowedTimeRunningOut)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_allowed_time_remaining_seconds{job="faultwatch"} < 0.25 * faultwatch_tree_allowed_time_seconds{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(AllowedTimeRunningOut)", alertstate="firing"})
          and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
          unless on (job, model, tree) (
            faultwatch_tree_allowed_time_seconds{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
      )
      unless on (job, model, tree) (
        faultwatch_tree_risk_level{job="faultwatch"}
        unless on (job, instance,pod) (
          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
        )
      ) >= 3
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} has been exposed for too long'
      description: 'This may last {{ with printf "max(faultwatch_tree_allowed_time_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_allowed_time_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizeDuration }}{{ end }}. Left: {{ with printf "max(faultwatch_tree_allowed_time_remaining_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_allowed_time_remaining_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizeDuration }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchBudgetRunningOut
    expr: |-
      (
        (
          (
            label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) and on (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ), "planned", "false", "", "")
          )
          and on (job, model, tree) (
            (
              time() - (
                (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="BudgetRunningOut"}) and on (job, model, tree) (
                  faultwatch_tree_budget_expected_ratio{job="faultwatch"} >= 1
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                ))
                or max by (job, model, tree) (
                  (
                    faultwatch_tree_budget_expected_ratio{job="faultwatch"} >= 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                ) * 0 + time()
              ) >= 300 # hold
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(BudgetRunningOut)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_budget_expected_ratio{job="faultwatch"} >= 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(BudgetRunningOut)", alertstate="firing"})
          and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
          unless on (job, model, tree) (
            faultwatch_tree_allowed_time_seconds{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
      )
      unless on (job, model, tree) (
        faultwatch_tree_risk_level{job="faultwatch"}
        unless on (job, instance,pod) (
          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
        )
      ) >= 2
    for: 0s
    labels:
      severity: info
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} is expected to have no error budget left in 24 hours'
      description: 'Spent so far: {{ with printf "max(faultwatch_tree_budget_spent_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_budget_spent_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizePercentage }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchEndStateLikely
    expr: |-
      (
        max without (instance,pod) (
          (
            faultwatch_event_tree_info{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        and on (job, model, event_tree) (
          (
            time() - (
              (max by (job, model, event_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="EndStateLikely"}) and on (job, model, event_tree) (
                faultwatch_end_state_probability{job="faultwatch"} > faultwatch_end_state_threshold{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, event_tree) (
                (
                  faultwatch_end_state_probability{job="faultwatch"} > faultwatch_end_state_threshold{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 120 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(EndStateLikely)", alertstate="firing"} offset 1ms and on (job, model, event_tree) (
            faultwatch_end_state_probability{job="faultwatch"} > faultwatch_end_state_threshold{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, event_tree) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(EndStateLikely)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, event_tree) (
          faultwatch_event_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.event_tree }} is above its threshold for:{{ range printf "max by (end_state) (faultwatch_end_state_probability{job=%[1]q,model=%[2]q,event_tree=%[3]q} > faultwatch_end_state_threshold{job=%[1]q,model=%[2]q,event_tree=%[3]q}) or on () max by (end_state) (last_over_time(faultwatch_end_state_probability{job=%[1]q,model=%[2]q,event_tree=%[3]q}[1h]) > last_over_time(faultwatch_end_state_threshold{job=%[1]q,model=%[2]q,event_tree=%[3]q}[1h]))" $labels.job $labels.model $labels.event_tree | query | sortByLabel "end_state" }} {{ .Labels.end_state }} ({{ .Value | printf "%.3g" }}){{ end }}'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&event_tree={{ $labels.event_tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchAttackCheap
    expr: |-
      (
        max without (instance,pod) (
          (
            faultwatch_attack_tree_info{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        and on (job, model, attack_tree) (
          (
            time() - (
              (max by (job, model, attack_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AttackCheap"}) and on (job, model, attack_tree) (
                faultwatch_attack_tree_cheapest_cost{job="faultwatch"} < faultwatch_attack_tree_cost_threshold{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, attack_tree) (
                (
                  faultwatch_attack_tree_cheapest_cost{job="faultwatch"} < faultwatch_attack_tree_cost_threshold{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 120 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(AttackCheap)", alertstate="firing"} offset 1ms and on (job, model, attack_tree) (
            faultwatch_attack_tree_cheapest_cost{job="faultwatch"} < faultwatch_attack_tree_cost_threshold{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, attack_tree) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(AttackCheap)", alertstate="firing"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, attack_tree) (
          faultwatch_attack_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.attack_tree }} can now be attacked at a cost of {{ with printf "max(faultwatch_attack_tree_cheapest_cost{job=%[1]q,model=%[2]q,attack_tree=%[3]q}) or on () max(last_over_time(faultwatch_attack_tree_cheapest_cost{job=%[1]q,model=%[2]q,attack_tree=%[3]q}[1h]))" $labels.job $labels.model $labels.attack_tree | query }}{{ . | first | value | print }}{{ end }}'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&attack_tree={{ $labels.attack_tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
- name: faultwatch-holds
  rules:
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"}) and on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"})))
        or max by (job) (
          (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
        ) * 0 + time()
      )
    labels:
      condition: Serving
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Outage"}) and on (job, model, tree) (
          faultwatch_tree_occurred{job="faultwatch"} == 1
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_occurred{job="faultwatch"} == 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Outage"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: Outage
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"}) and on (job, model, tree) (
          faultwatch_tree_risk_level{job="faultwatch"} >= 3
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_risk_level{job="faultwatch"} >= 3
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: RiskCritical
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskHigh"}) and on (job, model, tree) (
          faultwatch_tree_risk_level{job="faultwatch"} >= 2
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_risk_level{job="faultwatch"} >= 2
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskHigh"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: RiskHigh
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RedundancyLost"}) and on (job, model, tree) (
          faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RedundancyLost"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: RedundancyLost
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="InputsStale"}) and on (job, model, tree) (
          faultwatch_tree_stale_inputs{job="faultwatch"} > 0 unless on (job) max by (job) (faultwatch_store_reachable{job="faultwatch"}) == 0
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_stale_inputs{job="faultwatch"} > 0 unless on (job) max by (job) (faultwatch_store_reachable{job="faultwatch"}) == 0
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="InputsStale"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: InputsStale
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Down"}) and on (job) (
          (
            (
              max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
              or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
            )
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
          or absent(faultwatch_shards{job="faultwatch"})
        ))
        or max by (job) (
          (
            (
              (
                max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on (job) faultwatch_shards{job="faultwatch"}
                or max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h])) and on () absent(faultwatch_shards{job="faultwatch"})
              )
              unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            )
            or absent(faultwatch_shards{job="faultwatch"})
          )
        ) * 0 + time()
      )
      or (
        max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Down"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) (
              time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
              or 2 * (time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"}) >= 120 # hold
            )
          )
        )
      )
    labels:
      condition: Down
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, file, model) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelBroken"}) and on (job, file, model) max without (instance,pod) (
          faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
        ))
        or max by (job, file, model) (
          max without (instance,pod) (
            faultwatch_model_file_error{job="faultwatch"} or faultwatch_model_error{job="faultwatch"}
          )
        ) * 0 + time()
      )
      or (
        max by (job, file, model) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelBroken"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
      )
    labels:
      condition: ModelBroken
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, collector) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"}) and on (job, collector) (faultwatch_collector_up{job="faultwatch"} == 0))
        or max by (job, collector) (
          (faultwatch_collector_up{job="faultwatch"} == 0)
        ) * 0 + time()
      )
      or (
        max by (job, collector) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"})
        and on (job, collector) (
          faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"} and on (job, collector) (faultwatch_collector_runs_total{job="faultwatch"} or last_over_time(faultwatch_collector_up{job="faultwatch"}[1m]))
          or faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="CollectorFailing"} and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (
              (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
              and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
            )
          )
        )
        unless on (job, collector) faultwatch_collector_up{job="faultwatch"}
      )
    labels:
      condition: CollectorFailing
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AllowedTimeRunningOut"}) and on (job, model, tree) (
          faultwatch_tree_allowed_time_remaining_seconds{job="faultwatch"} < 0.25 * faultwatch_tree_allowed_time_seconds{job="faultwatch"}
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_allowed_time_remaining_seconds{job="faultwatch"} < 0.25 * faultwatch_tree_allowed_time_seconds{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AllowedTimeRunningOut"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_allowed_time_seconds{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: AllowedTimeRunningOut
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="BudgetRunningOut"}) and on (job, model, tree) (
          faultwatch_tree_budget_expected_ratio{job="faultwatch"} >= 1
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_budget_expected_ratio{job="faultwatch"} >= 1
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="BudgetRunningOut"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, tree) (
          faultwatch_tree_allowed_time_seconds{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: BudgetRunningOut
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, event_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="EndStateLikely"}) and on (job, model, event_tree) (
          faultwatch_end_state_probability{job="faultwatch"} > faultwatch_end_state_threshold{job="faultwatch"}
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, event_tree) (
          (
            faultwatch_end_state_probability{job="faultwatch"} > faultwatch_end_state_threshold{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, event_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="EndStateLikely"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, event_tree) (
          faultwatch_event_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: EndStateLikely
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, attack_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AttackCheap"}) and on (job, model, attack_tree) (
          faultwatch_attack_tree_cheapest_cost{job="faultwatch"} < faultwatch_attack_tree_cost_threshold{job="faultwatch"}
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, attack_tree) (
          (
            faultwatch_attack_tree_cheapest_cost{job="faultwatch"} < faultwatch_attack_tree_cost_threshold{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, attack_tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="AttackCheap"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
        unless on (job, model, attack_tree) (
          faultwatch_attack_tree_info{job="faultwatch"} unless on (job, instance,pod) (faultwatch_store_reachable{job="faultwatch"} == 0 or faultwatch_doubt{job="faultwatch", reason="starting"} == 1)
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        )
      )
    labels:
      condition: AttackCheap
