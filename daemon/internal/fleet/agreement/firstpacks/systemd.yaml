name: systemd
description: A unit that systemd begins to start comes up, fails or is stopped, and does not hang.
prefix: '^(?:\S+ +){1,3}?(?P<host>\S+) systemd[\[ ]?(?P<manager>\d*)(?:\]?:|-? \S+ (?:-|\[.*?\])) +'
key: [host, manager, unit]
expand_repeats: true
events:
  # The manager is gone, or asleep for any length of time, before these can finish.
  leaving: '^Starting (?P<unit>(?:systemd-(?:exit|halt|kexec|poweroff|reboot|soft-reboot|suspend|hibernate|hybrid-sleep)\b|initrd-|Exit the Session|Switch Root|(?:System )?(?:Halt|Hibernate|Power.Off|Reboot|Suspend)\b).*)\.\.\.$'
  starting: '^Starting (?P<unit>.+?)(?: - .*)?\.\.\.$'
  started: '^(?:Started|Finished|Listening on) (?P<unit>.+?)(?: - .*)?\.$'
  failed: '^(?:Failed to (?:start|listen on)|Timed out starting|Dependency failed for) (?P<unit>.+?)(?: - .*)?\.$'
  skipped: ['^Condition check resulted in (?P<unit>.+?)(?: - .*)? being skipped\.$', '^(?P<unit>.+?)(?: - .*?)? (?:was )?skipped(?: because|,) ']
  stopped: '^(?:Stopped|Closed) (?P<unit>.+?)(?: - .*)?\.$'
expect: starting* (started | failed | skipped | stopped) | leaving
timeout: 4h
warmup: 4h
