# Teaches Argo CD the health of Belay's kinds, and adds their actions:
#
#   kubectl -n argocd patch configmap argocd-cm --patch-file config/argocd/argocd-cm.yaml
#
# Argo CD runs these scripts without Lua's string and math libraries.
data:
  resource.customizations.health.netconf.belay.dev_Device: &health |
    local status = obj.status or {}
    -- Until the operator has seen this spec, the status is about the one before.
    if status.observedGeneration ~= obj.metadata.generation then
      return {status = "Progressing", message = "Waiting for Belay to see this generation"}
    end

    local holds, message, paused = {}, "", nil
    for _, condition in ipairs(status.conditions or {}) do
      holds[condition.type] = condition.status == "True"
      -- Stalled comes after Ready, and on a Device may say something else.
      if condition.type == "Ready" or condition.type == "Stalled" then
        message = condition.message
      elseif condition.type == "Paused" then
        paused = condition.message
      end
    end
    if paused and paused ~= message then
      message = message .. " " .. paused
    end
    if status.confirmDeadline then
      message = message .. " (the device undoes it at " .. status.confirmDeadline .. ")"
    end

    local spec = obj.spec.template and obj.spec.template.spec or obj.spec
    local health = "Progressing"
    if holds.Stalled then
      health = "Degraded"
    elseif holds.Ready then
      health = "Healthy"
    elseif status.phase == "Planned" or ((spec.suspend or paused) and not status.confirmDeadline) then
      health = "Suspended"
    end
    return {status = health, message = message}
  resource.customizations.health.netconf.belay.dev_DeviceConfig: *health
  resource.customizations.health.netconf.belay.dev_ConfigRollout: *health

  # Abort, extend and retry act once for each new value, and resourceVersion is always new.
  resource.customizations.actions.netconf.belay.dev_DeviceConfig: |
    discovery.lua: |
      local status = obj.status or {}
      local current = status.observedGeneration == obj.metadata.generation
      local open = current and status.phase == "AwaitingConfirm"
      local rejected = current and (status.phase == "RolledBack" or status.phase == "Failed")
      local approved = (obj.metadata.annotations or {})["netconf.belay.dev/approve"] == status.revision
      local planned = current and status.phase == "Planned" and not obj.spec.dryRun
      return {
        start = {disabled = not (planned and obj.spec.startPolicy == "Manual")},
        approve = {disabled = not open or obj.spec.confirmPolicy ~= "Manual" or approved},
        abort = {disabled = not open},
        extend = {disabled = not (open and status.confirmDeadline)},
        retry = {disabled = not rejected},
        orphan = {disabled = not obj.metadata.deletionTimestamp},
      }
    definitions:
    - name: start
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/start"] = obj.status.revision
        return obj
    - name: approve
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/approve"] = obj.status.revision
        return obj
    - name: abort
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/abort"] = obj.metadata.resourceVersion
        return obj
    - name: extend
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/extend"] = obj.spec.confirmTimeout .. "@" .. obj.metadata.resourceVersion
        return obj
    - name: retry
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/retry"] = obj.metadata.resourceVersion
        return obj
    - name: orphan
      action.lua: |
        obj.spec.deletionPolicy = "Orphan"
        return obj

  resource.customizations.actions.netconf.belay.dev_ConfigRollout: |
    discovery.lua: |
      local status = obj.status or {}
      local current = status.observedGeneration == obj.metadata.generation
      local running = {Pending = true, Applying = true, AwaitingConfirm = true}
      local rejected = {RolledBack = true, Failed = true}
      local planned = current and status.phase == "Planned" and not obj.spec.template.spec.dryRun
      return {
        start = {disabled = not planned},
        approve = {disabled = planned or not (current and status.approval)},
        abort = {disabled = not (current and running[status.phase])},
        extend = {disabled = not (current and running[status.phase] and status.confirmDeadline)},
        retry = {disabled = not (current and rejected[status.phase])},
        orphan = {disabled = not obj.metadata.deletionTimestamp},
      }
    definitions:
    - name: start
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/start"] = obj.status.revision
        return obj
    - name: approve
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/approve"] = obj.status.approval
        return obj
    - name: abort
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/abort"] = obj.metadata.resourceVersion
        return obj
    - name: extend
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/extend"] = obj.spec.template.spec.confirmTimeout .. "@" .. obj.metadata.resourceVersion
        return obj
    - name: retry
      action.lua: |
        obj.metadata.annotations = obj.metadata.annotations or {}
        obj.metadata.annotations["netconf.belay.dev/retry"] = obj.metadata.resourceVersion
        return obj
    - name: orphan
      action.lua: |
        obj.spec.template.spec.deletionPolicy = "Orphan"
        return obj
