# For each host of a fleet. fleet.md in the manual has the set-up.
state_dir: /var/lib/riffle-forward
# Every member needs the same specs, partitions and revision.
specs: [specs/, "pack:sshd"]
sources:
  - type: journald
fleet:
  urls: ["nats://127.0.0.1:4222"]
  partitions: 64
  revision: 1
