groups:
- name: faultwatch
  rules:
  - alert: FaultwatchOutage
    expr: |-
      (
        (
          (
            max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
              faultwatch_tree_cause{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, model, tree) max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          ) * on (job, model, tree) group_left (planned, unplanned_cause) (
            label_replace(max by (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
            or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
          )
        )
        and on (job, model, tree) (
          (
            time() - (
              (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Outage"}) and on (job, model, tree) (
                faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, tree) (
                (
                  faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 0 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage)", alertstate="firing"} offset 1ms and on (job, model, tree) (
            faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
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
      summary: '{{ with printf "faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''} or on () last_over_time(faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''}[1h])" $labels.job $labels.model $labels.tree | query }}{{ . | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}{{ else }}{{ $labels.model }}/{{ $labels.tree }} is down{{ end }}{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also
        = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))"
        $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))"
        $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{
        if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else
        if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: '{{ $unexplained := -1.0 }}{{ with printf "max(faultwatch_tree_unexplained{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_unexplained{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $unexplained = . | first | value }}{{ end }}{{ if eq $unexplained 1.0 }}The outage is seen directly. The link ranks what is not observed, and would explain it.{{ else }}What has failed is enough to cause the top event. The link says what to restore first.{{ end }}'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchModelWrong
    expr: |-
      (
        (
          (
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
          )
          and on (job, model, tree) (
            (
              faultwatch_tree_contradicted{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong)", alertstate="firing"} offset 1ms and on (job, model, tree) (
              faultwatch_tree_occurred{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
          )
        )
        or on (job, model, tree) (
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelWrong)", alertstate="firing"})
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
          max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelWrong)", alertstate="firing"})
          and on (job, model, tree) (
            faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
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
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} is down by its model, but its witness is up{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause
        | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))"
        $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone
        silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms
        1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also
        }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: Its witness has been heard up since. `faultwatch why` may suggest how to change the model.
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRiskCritical
    expr: |-
      (
        (
          (
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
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
              faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="RiskCritical"} >= on (job, model, tree) min by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelWrong"})
              and on (job, model, tree) (
                faultwatch_tree_occurred{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical)", alertstate="firing"} offset 1ms and on (job, model, tree) (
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
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong)", alertstate="firing"}
    for: 0s
    labels:
      severity: '{{ if and (eq $labels.planned "true") (not $labels.unplanned_cause) }}warning{{ else }}critical{{ end }}'
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at critical risk{{ end }}{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel
        "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0
        }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . |
        first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}.
        Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else
        }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: 'The chance of an outage is {{ with printf "max(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, {{ with printf "max(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }} times its baseline. Further failures needed: {{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRiskHigh
    expr: |-
      (
        (
          (
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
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
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh)", alertstate="firing"} offset 1ms and on (job, model, tree) (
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
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical)", alertstate="firing"}
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at high risk{{ end }}{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel
        "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0
        }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . |
        first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}.
        Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else
        }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: 'The chance of an outage is {{ with printf "max(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_probability{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, {{ with printf "max(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_risk_ratio{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }} times its baseline. Further failures needed: {{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchRedundancyLost
    expr: |-
      (
        (
          (
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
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
            or (ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", alertstate="firing"} offset 1ms and on (job, model, tree) (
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
      unless on (job, model, tree) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh)", alertstate="firing"}
    for: 0s
    labels:
      severity: '{{ if and (eq $labels.planned "true") (not $labels.unplanned_cause) }}info{{ else }}warning{{ end }}'
    annotations:
      summary: '{{ $labels.model }}/{{ $labels.tree }} has lost redundancy{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms
        = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job
        $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end
        }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{
        else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link
        says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: 'Single points of failure: {{ with printf "max(faultwatch_tree_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}, where the design has {{ with printf "max(faultwatch_tree_baseline_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_baseline_single_points_of_failure{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | printf "%.3g" }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchInputsStale
    expr: |-
      (
        (
          (
            max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
              faultwatch_tree_cause{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, model, tree) max without (instance,pod) (
              (
                faultwatch_tree_info{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          ) * on (job, model, tree) group_left (planned, unplanned_cause) (
            label_replace(max by (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", "")
            or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
              faultwatch_tree_planned{job="faultwatch"} == 1
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
            or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
          )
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
      summary: faultwatch has a problem with the model {{ $labels.file }}{{ $labels.model }}
      description: What is being watched may differ from what is written, or be missing. `faultwatch status` says why, and what to do.
  - alert: FaultwatchModelOutdated
    expr: |-
      (
        max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
        and on (job) (
          (
            time() - (
              (max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelOutdated"}) and on (job) (max by (job) (last_over_time(faultwatch_collector_drift_components{job="faultwatch"}[1m])) > 0))
              or max by (job) (
                (max by (job) (last_over_time(faultwatch_collector_drift_components{job="faultwatch"}[1m])) > 0)
              ) * 0 + time()
            ) >= 600 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelOutdated)", alertstate="firing"} offset 1ms and on (job) (max by (job) (last_over_time(faultwatch_collector_drift_components{job="faultwatch"}[1m])) > 0))
        )
      )
      or on (job) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelOutdated)", alertstate="firing"})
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
      summary: faultwatch has a model that no longer matches what its collectors see
      description: Its figures may be wrong; the log and `faultwatch status` name what differs. Correct the overlay, draft again with `faultwatch init --force`, or use `faultwatch init --follow`.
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
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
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
      summary: '{{ $labels.model }}/{{ $labels.tree }} has been exposed for too long{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query
        }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))"
        $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone
        silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms
        1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also
        }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
      description: 'This may last {{ with printf "max(faultwatch_tree_allowed_time_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_allowed_time_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizeDuration }}{{ end }}. Left: {{ with printf "max(faultwatch_tree_allowed_time_remaining_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_allowed_time_remaining_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizeDuration }}{{ end }}.'
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchBudgetRunningOut
    expr: |-
      (
        (
          (
            (
              max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or on (job, model, tree) max without (instance,pod) (
                (
                  faultwatch_tree_info{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            ) * on (job, model, tree) group_left (planned, unplanned_cause) (
              label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                  faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", "")
              or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                faultwatch_tree_planned{job="faultwatch"} == 1
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
              or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
            )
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
      summary: '{{ $labels.model }}/{{ $labels.tree }} is expected to have no error budget left in 24 hours{{ if $labels.cause }}. {{ $also := "" }}{{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{ else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job
        $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))"
        $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone
        silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms
        1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also
        }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}{{ end }}'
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
  - alert: FaultwatchOutageScheduled
    expr: |-
      (
        label_replace(max without (instance,pod) (
          (
            faultwatch_tree_info{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ), "planned", "true", "", "")
        and on (job, model, tree) (
          (
            time() - (
              (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="OutageScheduled"}) and on (job, model, tree) (
                faultwatch_tree_scheduled_outage_timestamp_seconds{job="faultwatch"} - time() <= 86400
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, tree) (
                (
                  faultwatch_tree_scheduled_outage_timestamp_seconds{job="faultwatch"} - time() <= 86400
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 0 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(OutageScheduled)", alertstate="firing"} offset 1ms and on (job, model, tree) (
            faultwatch_tree_scheduled_outage_timestamp_seconds{job="faultwatch"} - time() <= 86400
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, tree) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(OutageScheduled)", alertstate="firing"})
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
      summary: Planned work will take {{ $labels.model }}/{{ $labels.tree }} down at {{ with printf "max(faultwatch_tree_scheduled_outage_timestamp_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_scheduled_outage_timestamp_seconds{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ . | first | value | humanizeTimestamp }}{{ end }}
      description: If that is not meant, move or end one of the windows. `faultwatch window list` shows them.
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchDesignWeakened
    expr: |-
      (
        max without (instance,pod) (
          (
            faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        )
        and on (job, model, tree, component) (
          (
            time() - (
              (max by (job, model, tree, component) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="DesignWeakened"}) and on (job, model, tree, component) (
                faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              ))
              or max by (job, model, tree, component) (
                (
                  faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              ) * 0 + time()
            ) >= 600 # hold
          )
          or (ALERTS{job="faultwatch", alertname=~"Faultwatch(DesignWeakened)", alertstate="firing"} offset 1ms and on (job, model, tree, component) (
            faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          ))
        )
      )
      or on (job, model, tree, component) (
        max without (alertname, alertstate, severity) (ALERTS{job="faultwatch", alertname=~"Faultwatch(DesignWeakened)", alertstate="firing"})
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
      summary: '{{ $labels.component }} has become a single point of failure of {{ $labels.model }}/{{ $labels.tree }}'
      description: What runs where has changed. `faultwatch history` shows how. Spread or add replicas.
      why_url: '{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}'
      runbook_url: '{{ $labels.runbook }}'
  - alert: FaultwatchIncident
    expr: |-
      (
        max without (alertname, alertstate, severity, occurred, unplanned_cause, model, runbook, tree) (
          label_replace(
            (
              (
                (
                  (
                    max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                      faultwatch_tree_cause{job="faultwatch"}
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ))
                    or on (job, model, tree) max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                  ) * on (job, model, tree) group_left (planned, unplanned_cause) (
                    label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", "")
                    or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
                    or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
                  )
                )
                and on (job, model, tree) (
                  (
                    (
                      (
                        faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    unless on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                  or on (job, model, tree) (
                    (
                      (
                        faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    and on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                )
                unless on (job, model, tree) (
                  (
                    faultwatch_tree_contradicted{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  unless on (job, model, tree) (
                    faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                )
              )
              and on (job, cause) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", alertname="FaultwatchOutage"}
            ), "namespace",
            "" # namespace
            , "namespace", ""
          )
          or ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", alertname="FaultwatchOutage"}
        )
        or ignoring (planned) (
          max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="true"}) and on (job, cause) (
            ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", alertname="FaultwatchOutage"}
            or on (job, cause) ((
              last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", alertname="FaultwatchOutage"}[60s])
              unless on (job, model, tree) last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelWrong)", alertstate="firing"}[60s])
            ) and on (job, cause) (
              faultwatch_incident_level{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, cause) (
              (
                faultwatch_incident_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          )
          or max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="true"}) and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
        )
      )
    for: 0s
    labels:
      severity: critical
      occurred: 'true'
    annotations:
      summary: '{{ $also := "" }}{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ if eq $labels.alertname "FaultwatchOutage" }}{{ with printf "faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''} or on () last_over_time(faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''}[1h])" $labels.job $labels.model $labels.tree | query }}{{ .
        | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}{{ else }}{{ $labels.model }}/{{ $labels.tree }} is down{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchModelWrong" }}{{ $labels.model }}/{{ $labels.tree }} is down by its model, but its witness is up{{ end }}{{ if eq $labels.alertname "FaultwatchRiskCritical" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at critical risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRiskHigh" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q})
        or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at high risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRedundancyLost" }}{{ $labels.model }}/{{ $labels.tree }} has lost redundancy{{ end }}. {{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{
        else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ else }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned
        maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }}
        is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}'
      description: '{{ with printf "max by (model, tree) (faultwatch_tree_cause{job=%q,cause=%q})" $labels.job $labels.cause | query | sortByLabel "tree" | sortByLabel "model" }}Trees affected ({{ len . }}):{{ range $i, $tree := . }}{{ if lt $i 20 }} {{ $tree.Labels.model }}/{{ $tree.Labels.tree }}{{ else if eq $i 20 }} and more{{ end }}{{ end }}. {{ end }}`faultwatch incidents` lists the symptoms.'
      why_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}{{ else }}{{ "http://127.0.0.1:9470" }}/{{ end }}'
      runbook_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ $labels.runbook }}{{ else }}{{ end }}'
  - alert: FaultwatchIncident
    expr: |-
      (
        max without (alertname, alertstate, severity, occurred, unplanned_cause, model, runbook, tree) (
          label_replace(
            (
              (
                (
                  (
                    max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                      faultwatch_tree_cause{job="faultwatch"}
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ))
                    or on (job, model, tree) max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                  ) * on (job, model, tree) group_left (planned, unplanned_cause) (
                    label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", "")
                    or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
                    or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
                  )
                )
                and on (job, model, tree) (
                  (
                    (
                      (
                        faultwatch_tree_risk_level{job="faultwatch"} >= 3
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    unless on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                )
                unless on (job, model, tree) (
                  (
                    faultwatch_tree_contradicted{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  unless on (job, model, tree) (
                    faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                )
              )
              and on (job, cause) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity="critical"}
            ), "namespace",
            "" # namespace
            , "namespace", ""
          )
          or ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity="critical"}
        )
        or ignoring (planned) (
          max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="false"}) and on (job, cause) (
            ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity="critical"}
            or on (job, cause) ((
              last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity="critical"}[60s])
              unless on (job, model, tree) last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(ModelWrong)", alertstate="firing"}[60s])
            ) and on (job, cause) (
              faultwatch_incident_level{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, cause) (
              (
                faultwatch_incident_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          )
          or max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="false"}) and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
        )
      )
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="true"}
    for: 0s
    labels:
      severity: critical
      occurred: 'false'
    annotations:
      summary: '{{ $also := "" }}{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ if eq $labels.alertname "FaultwatchOutage" }}{{ with printf "faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''} or on () last_over_time(faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''}[1h])" $labels.job $labels.model $labels.tree | query }}{{ .
        | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}{{ else }}{{ $labels.model }}/{{ $labels.tree }} is down{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchModelWrong" }}{{ $labels.model }}/{{ $labels.tree }} is down by its model, but its witness is up{{ end }}{{ if eq $labels.alertname "FaultwatchRiskCritical" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at critical risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRiskHigh" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q})
        or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at high risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRedundancyLost" }}{{ $labels.model }}/{{ $labels.tree }} has lost redundancy{{ end }}. {{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{
        else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ else }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned
        maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }}
        is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}'
      description: '{{ with printf "max by (model, tree) (faultwatch_tree_cause{job=%q,cause=%q})" $labels.job $labels.cause | query | sortByLabel "tree" | sortByLabel "model" }}Trees affected ({{ len . }}):{{ range $i, $tree := . }}{{ if lt $i 20 }} {{ $tree.Labels.model }}/{{ $tree.Labels.tree }}{{ else if eq $i 20 }} and more{{ end }}{{ end }}. {{ end }}`faultwatch incidents` lists the symptoms.'
      why_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}{{ else }}{{ "http://127.0.0.1:9470" }}/{{ end }}'
      runbook_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ $labels.runbook }}{{ else }}{{ end }}'
  - alert: FaultwatchIncident
    expr: |-
      (
        max without (alertname, alertstate, severity, occurred, unplanned_cause, model, runbook, tree) (
          label_replace(
            (
              (
                (
                  (
                    max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                      faultwatch_tree_cause{job="faultwatch"}
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ))
                    or on (job, model, tree) max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                  ) * on (job, model, tree) group_left (planned, unplanned_cause) (
                    label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", "")
                    or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
                    or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
                  )
                )
                and on (job, model, tree) (
                  (
                    (
                      (
                        faultwatch_tree_risk_level{job="faultwatch"} >= 2
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      or on (job, model, tree) (
                        faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    unless on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                  or on (job, model, tree) (
                    (
                      (
                        faultwatch_tree_risk_level{job="faultwatch"} >= 2
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    and on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                )
              )
              and on (job, cause) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity=~"critical|warning"}
            ), "namespace",
            "" # namespace
            , "namespace", ""
          )
          or ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity=~"critical|warning"}
        )
        or ignoring (planned) (
          max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="warning", occurred="false"}) and on (job, cause) (
            ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity=~"critical|warning"}
            or on (job, cause) (last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity=~"critical|warning"}[60s]) and on (job, cause) (
              faultwatch_incident_level{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, cause) (
              (
                faultwatch_incident_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          )
          or max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="warning", occurred="false"}) and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
        )
        or on (job, cause) label_replace(max by (job, namespace, cause) (label_replace(
          (
            (
              (
                faultwatch_incident_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
            and on (job) ALERTS{job="faultwatch", alertname="FaultwatchIncident"}
            unless on (job, cause) ALERTS{job="faultwatch", alertname="FaultwatchIncident"}
            unless on (job, cause) faultwatch_incident_level{job="faultwatch"} offset 60s
            unless on (job, cause) faultwatch_incident_planned{job="faultwatch"} == 1
          ), "namespace",
          "" # namespace
          , "namespace", ""
        )), "planned", "false", "", "")
      )
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="true"}
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="false"}
    for: 0s
    labels:
      severity: warning
      occurred: 'false'
    annotations:
      summary: '{{ $also := "" }}{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ if eq $labels.alertname "FaultwatchOutage" }}{{ with printf "faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''} or on () last_over_time(faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''}[1h])" $labels.job $labels.model $labels.tree | query }}{{ .
        | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}{{ else }}{{ $labels.model }}/{{ $labels.tree }} is down{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchModelWrong" }}{{ $labels.model }}/{{ $labels.tree }} is down by its model, but its witness is up{{ end }}{{ if eq $labels.alertname "FaultwatchRiskCritical" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at critical risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRiskHigh" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q})
        or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at high risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRedundancyLost" }}{{ $labels.model }}/{{ $labels.tree }} has lost redundancy{{ end }}. {{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{
        else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ else }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned
        maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }}
        is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}'
      description: '{{ with printf "max by (model, tree) (faultwatch_tree_cause{job=%q,cause=%q})" $labels.job $labels.cause | query | sortByLabel "tree" | sortByLabel "model" }}Trees affected ({{ len . }}):{{ range $i, $tree := . }}{{ if lt $i 20 }} {{ $tree.Labels.model }}/{{ $tree.Labels.tree }}{{ else if eq $i 20 }} and more{{ end }}{{ end }}. {{ end }}`faultwatch incidents` lists the symptoms.'
      why_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}{{ else }}{{ "http://127.0.0.1:9470" }}/{{ end }}'
      runbook_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ $labels.runbook }}{{ else }}{{ end }}'
  - alert: FaultwatchIncident
    expr: |-
      (
        max without (alertname, alertstate, severity, occurred, unplanned_cause, model, runbook, tree) (
          label_replace(
            (
              (
                (
                  (
                    max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    ) * on (job, model, tree) group_left (cause) topk by (job, model, tree) (1, max by (job, model, tree, cause) (
                      faultwatch_tree_cause{job="faultwatch"}
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ))
                    or on (job, model, tree) max without (instance,pod) (
                      (
                        faultwatch_tree_info{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                  ) * on (job, model, tree) group_left (planned, unplanned_cause) (
                    label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", "")
                    or on (job, model, tree) label_replace(label_replace(max by (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    ), "planned", "true", "", ""), "unplanned_cause", "true", "", "")
                    or on (job, model, tree) label_replace(max by (job, model, tree) (faultwatch_tree_info{job="faultwatch"}), "planned", "false", "", "")
                  )
                )
                and on (job, model, tree) (
                  (
                    (
                      (
                        faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                    )
                    and on (job, model, tree) (
                      faultwatch_tree_planned{job="faultwatch"} == 1 unless on (job, model, tree) (
                        faultwatch_tree_cause{job="faultwatch"} and on (job, instance,pod, cause) faultwatch_incident_planned{job="faultwatch"} == 0
                        unless on (job, instance,pod) (
                          faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                          unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        )
                      )
                      unless on (job, instance,pod) (
                        faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                        unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      )
                    )
                  )
                )
              )
              and on (job, cause) ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity!=""}
            ), "namespace",
            "" # namespace
            , "namespace", ""
          )
          or ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity!=""}
        )
        or ignoring (planned) (
          max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="info", occurred="false"}) and on (job, cause) (
            ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity!=""}
            or on (job, cause) (last_over_time(ALERTS{job="faultwatch", alertname=~"Faultwatch(Outage|ModelWrong|RiskCritical|RiskHigh|RedundancyLost)", cause!="", severity!=""}[60s]) and on (job, cause) (
              faultwatch_incident_level{job="faultwatch"}
              unless on (job, instance,pod) (
                faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              )
            ))
            or on (job, cause) (
              (
                faultwatch_incident_level{job="faultwatch"} >= 2
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              unless on (job, cause) (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
            )
          )
          or max without (alertname, alertstate, severity, occurred) (ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="info", occurred="false"}) and on (job) (
            max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
            unless on (job) (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
          )
        )
      )
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="true"}
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="critical", occurred="false"}
      unless ignoring (alertname, alertstate, severity, occurred, planned) ALERTS{job="faultwatch", alertname="FaultwatchIncident", severity="warning", occurred="false"}
    for: 0s
    labels:
      severity: info
      occurred: 'false'
    annotations:
      summary: '{{ $also := "" }}{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ if eq $labels.alertname "FaultwatchOutage" }}{{ with printf "faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''} or on () last_over_time(faultwatch_tree_description{job=%[1]q,model=%[2]q,tree=%[3]q,description!=''''}[1h])" $labels.job $labels.model $labels.tree | query }}{{ .
        | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}{{ else }}{{ $labels.model }}/{{ $labels.tree }} is down{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchModelWrong" }}{{ $labels.model }}/{{ $labels.tree }} is down by its model, but its witness is up{{ end }}{{ if eq $labels.alertname "FaultwatchRiskCritical" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}) or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at critical risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRiskHigh" }}{{ $labels.model }}/{{ $labels.tree }} {{ $left := -1.0 }}{{ with printf "max(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q})
        or on () max(last_over_time(faultwatch_tree_failures_to_outage{job=%[1]q,model=%[2]q,tree=%[3]q}[1h]))" $labels.job $labels.model $labels.tree | query }}{{ $left = . | first | value }}{{ end }}{{ if and (eq $left 0.0) (and (eq $labels.planned "true") (not $labels.unplanned_cause)) }}is down as planned{{ else }}is at high risk{{ end }}{{ end }}{{ if eq $labels.alertname "FaultwatchRedundancyLost" }}{{ $labels.model }}/{{ $labels.tree }} has lost redundancy{{ end }}. {{ range $i, $other := printf "max by (cause) (faultwatch_component_caused_by{job=%[1]q,cause!=%[4]q} and on (component) faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q} or label_replace(faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q,component!=%[4]q} unless on (component) faultwatch_component_caused_by{job=%[1]q}, ''cause'', ''$1'', ''component'', ''(.*)''))" $labels.job $labels.model $labels.tree $labels.cause | query | sortByLabel "cause" }}{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}{{
        else if lt $i 3 }}{{ $also = print $also ", " $other.Labels.cause }}{{ else if eq $i 3 }}{{ $also = print $also " and more" }}{{ end }}{{ end }}{{ else }}{{ end }}{{ $symptoms := -1.0 }}{{ with printf "max(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_symptoms{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $symptoms = . | first | value }}{{ end }}{{ $planned := -1.0 }}{{ with printf "max(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_planned{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $planned = . | first | value }}{{ end }}{{ $suspected := -1.0 }}{{ with printf "max(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_suspected{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $suspected = . | first | value }}{{ end }}{{ $status := -1.0 }}{{ with printf "max(faultwatch_component_status{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_component_status{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $status = . | first | value }}{{ end }}{{ $stale := -1.0 }}{{ with printf "max(faultwatch_component_stale{job=%[1]q,component=%[2]q}) or max(last_over_time(faultwatch_component_stale{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $stale = . | first | value }}{{ end }}{{ $out := -1.0 }}{{ with printf "max(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_instances_out{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $out = . | first | value }}{{ end }}{{ $repairs := -1.0 }}{{ with printf "max(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}) or max(last_over_time(faultwatch_incident_repairs_needed{job=%[1]q,cause=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $repairs = . | first | value }}{{ end }}{{ $witness := -1.0 }}{{ with printf "max(faultwatch_tree_witness{job=%[1]q,component=%[2]q})
        or max(last_over_time(faultwatch_tree_witness{job=%[1]q,component=%[2]q}[1h]))" $labels.job $labels.cause | query }}{{ $witness = . | first | value }}{{ end }}{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}Its witness {{ $labels.cause }} is down{{ if eq $stale 1.0 }} and has gone silent{{ end }}, and nothing in the model explains it. Check {{ $labels.cause }}, and what is not observed.{{ else if gt $repairs 0.0 }}{{ $labels.cause }} is down{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).{{ else if gt $out 0.0 }}{{ $labels.cause }} is degraded{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. Restore its other instances ({{ printf "%.0f" $out }} out).{{ else if eq $planned 1.0 }}{{ $labels.cause }} is in planned
        maintenance{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}.{{ else if eq $suspected 1.0 }}{{ $labels.cause }} is suspected{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} down{{ end }}. Check {{ $labels.cause }}.{{ else if or (eq $status 0.0) (eq $out 0.0) }}{{ $labels.cause }} is back{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }} still to recover{{ end }}.{{ else if eq $stale 1.0 }}{{ $labels.cause }} is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}, and its source has gone silent. Check {{ $labels.cause }}.{{ else }}{{ $labels.cause }}
        is {{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}{{ if gt $symptoms 0.0 }}, with {{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}{{ end }}. {{ if $also }}Also out: {{ $also }}. The link says which to restore first.{{ else }}Restore {{ $labels.cause }}.{{ end }}{{ end }}'
      description: '{{ with printf "max by (model, tree) (faultwatch_tree_cause{job=%q,cause=%q})" $labels.job $labels.cause | query | sortByLabel "tree" | sortByLabel "model" }}Trees affected ({{ len . }}):{{ range $i, $tree := . }}{{ if lt $i 20 }} {{ $tree.Labels.model }}/{{ $tree.Labels.tree }}{{ else if eq $i 20 }} and more{{ end }}{{ end }}. {{ end }}`faultwatch incidents` lists the symptoms.'
      why_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ "http://127.0.0.1:9470" }}/?model={{ $labels.model | urlquery }}&tree={{ $labels.tree | urlquery }}{{ else }}{{ "http://127.0.0.1:9470" }}/{{ end }}'
      runbook_url: '{{ with printf "(ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} and on (model, tree) last_over_time(faultwatch_tree_description{job=%[1]q,description!=''''}[1h])) or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchOutage''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchModelWrong''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskCritical''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRiskHigh''} or on () ALERTS{job=%[1]q,cause=%[2]q,alertname=''FaultwatchRedundancyLost''}" $labels.job $labels.cause | query }}{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}{{ $labels.runbook }}{{ else }}{{ end }}'
  - alert: FaultwatchSymptom
    expr: |-
      label_replace(max by (namespace, cause, component) (
        last_over_time(faultwatch_component_caused_by{job="faultwatch"}[60s])
        and on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[60s]) == 1
        and on (job, cause) (
          (
            (
              (
                faultwatch_tree_cause{job="faultwatch"}
                unless on (job, instance,pod) (
                  faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                )
              )
              and on (job, model, tree) (
                (
                  faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                or on (job, model, tree) (
                  faultwatch_tree_occurred{job="faultwatch"} == 1
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                or on (job, model, tree) (
                  faultwatch_tree_risk_level{job="faultwatch"} >= 3
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                or on (job, model, tree) (
                  faultwatch_tree_risk_level{job="faultwatch"} >= 2
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                or on (job, model, tree) (
                  faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
              )
            )
            or on (job, cause) last_over_time(ALERTS{job="faultwatch", alertname="FaultwatchIncident"}[60s])
            or on (job, cause) last_over_time(faultwatch_incident_planned{job="faultwatch"}[60s]) == 1
          )
          or on (job, cause) label_replace(max by (job, component) (
            last_over_time(faultwatch_incident_instance{job="faultwatch"}[60s])
            and on (job, cause) (
              (
                (
                  faultwatch_tree_cause{job="faultwatch"}
                  unless on (job, instance,pod) (
                    faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                  )
                )
                and on (job, model, tree) (
                  (
                    faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  or on (job, model, tree) (
                    faultwatch_tree_occurred{job="faultwatch"} == 1
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  or on (job, model, tree) (
                    faultwatch_tree_risk_level{job="faultwatch"} >= 3
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  or on (job, model, tree) (
                    faultwatch_tree_risk_level{job="faultwatch"} >= 2
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                  or on (job, model, tree) (
                    faultwatch_tree_single_points_of_failure{job="faultwatch"} > faultwatch_tree_baseline_single_points_of_failure{job="faultwatch"}
                    unless on (job, instance,pod) (
                      faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                      unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
                    )
                  )
                )
              )
              or on (job, cause) last_over_time(ALERTS{job="faultwatch", alertname="FaultwatchIncident"}[60s])
              or on (job, cause) last_over_time(faultwatch_incident_planned{job="faultwatch"}[60s]) == 1
            )
          ), "cause", "$1", "component", "(.*)")
        )
      ), "component", "$1", "component", "(.*)")
    for: 0s
    labels:
      severity: none
    annotations:
      summary: '{{ $labels.component }} is a symptom of {{ $labels.cause }}'
      description: It only inhibits other alerts. The route of `faultwatch alertmanager` drops it.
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
          faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_occurred{job="faultwatch"} == 1 unless faultwatch_tree_contradicted{job="faultwatch"} == 1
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
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelWrong"}) and on (job, model, tree) (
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
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelWrong"})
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
      condition: ModelWrong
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
        (max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelOutdated"}) and on (job) (max by (job) (last_over_time(faultwatch_collector_drift_components{job="faultwatch"}[1m])) > 0))
        or max by (job) (
          (max by (job) (last_over_time(faultwatch_collector_drift_components{job="faultwatch"}[1m])) > 0)
        ) * 0 + time()
      )
      or (
        max by (job) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="ModelOutdated"})
        and on (job) (
          max by (job, namespace) (last_over_time(faultwatch_shards{job="faultwatch"}[1h]))
          unless on (job) (
            (count by (job) (max by (job, shard) (faultwatch_shard_serving{job="faultwatch"}) == 1) >= max by (job) (faultwatch_shards{job="faultwatch"}))
            and on (job) time() - faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="Serving"} >= 60
          )
        )
      )
    labels:
      condition: ModelOutdated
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
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="OutageScheduled"}) and on (job, model, tree) (
          faultwatch_tree_scheduled_outage_timestamp_seconds{job="faultwatch"} - time() <= 86400
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree) (
          (
            faultwatch_tree_scheduled_outage_timestamp_seconds{job="faultwatch"} - time() <= 86400
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="OutageScheduled"})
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
      condition: OutageScheduled
  - record: faultwatch:condition_since:timestamp_seconds
    expr: |-
      (
        (max by (job, model, tree, component) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="DesignWeakened"}) and on (job, model, tree, component) (
          faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
          unless on (job, instance,pod) (
            faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
          )
        ))
        or max by (job, model, tree, component) (
          (
            faultwatch_tree_design_weakened_timestamp_seconds{job="faultwatch"}
            unless on (job, instance,pod) (
              faultwatch_shard_serving{job="faultwatch"} and on (job, shard) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
              unless on (job, instance,pod) last_over_time(faultwatch_shard_serving{job="faultwatch"}[2m]) == 1
            )
          )
        ) * 0 + time()
      )
      or (
        max by (job, model, tree, component) (faultwatch:condition_since:timestamp_seconds{job="faultwatch", condition="DesignWeakened"})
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
      condition: DesignWeakened
