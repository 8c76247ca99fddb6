# Riffle beside an application that logs to a shared folder.
# docs/kubernetes.md explains it, and says what has been tried.
apiVersion: v1
kind: ConfigMap
metadata: {name: riffle}
data:
  riffle.yaml: |
    state_dir: /var/lib/riffle
    # The state goes with the pod, so at SIGTERM Riffle judges all that it holds.
    temporary_state: true
    # Keep this below 85% of the container's limit.
    max_memory: 200MiB
    # Metrics and probes are open. The page stays off until there is a token.
    listen: ":9647"
    specs: [orders.yaml]
    sources:
      - {type: file, paths: [/var/log/shop/*.log], from: start}
  orders.yaml: |
    prefix: 'order=(?P<order>\w+) '
    key: order
    events:
      received: '^order received'
      shipped: '^parcel shipped'
    expect: received shipped
    timeout: 10m
---
apiVersion: v1
kind: Pod
metadata: {name: shop}
spec:
  initContainers:
    # With restartPolicy Always this is a sidecar: it is ready before the
    # application starts, and stops after it. That needs Kubernetes 1.29.
    - name: riffle
      restartPolicy: Always
      image: riffle # built from configs/Dockerfile
      args: [run, -c, /etc/riffle/riffle.yaml]
      ports: [{name: riffle, containerPort: 9647}]
      startupProbe: {httpGet: {path: /readyz, port: 9647}, periodSeconds: 1, failureThreshold: 60}
      livenessProbe: {httpGet: {path: /healthz, port: 9647}, periodSeconds: 20, timeoutSeconds: 6}
      # There is no readiness probe, for it would take the application out of service with Riffle.
      resources:
        requests: {cpu: 10m, memory: 64Mi}
        limits: {memory: 256Mi}
      # This is the container's and not the pod's, so the application runs as whoever it did before.
      securityContext:
        runAsNonRoot: true
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
        seccompProfile: {type: RuntimeDefault}
      volumeMounts:
        - {name: config, mountPath: /etc/riffle, readOnly: true}
        - {name: logs, mountPath: /var/log/shop, readOnly: true}
        - {name: state, mountPath: /var/lib/riffle}
  containers:
    - name: shop
      image: shop # your application
      volumeMounts: [{name: logs, mountPath: /var/log/shop}]
  volumes:
    - {name: config, configMap: {name: riffle}}
    - {name: logs, emptyDir: {}}
    - {name: state, emptyDir: {}}
