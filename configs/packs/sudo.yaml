name: sudo
description: A PAM session that sudo, su or cron opens is closed in the end.
# Reads /var/log/auth.log or /var/log/secure, the journal or syslog.
# The word before the program's name is the host. If that word is the time, the host is empty.
prefix: '^(?:\S+ +){0,3}?(?:(?:(?:[\d-]+T)?\d\d:\d\d:\S+|\d+\.\d+\]?)(?P<host>)|(?P<host>\S+)) (?:\S*/)?(?:sudo|su|(?i:crond?))[\[ ]?(?P<pid>\d*)(?:\]?:|-? \S+ (?:-|\[.*?\])) +pam_unix\((?P<service>[\w-]+):session\): session '
key: [host, service, pid, user]
expand_repeats: true
events:
  opened: '^opened for user (?P<user>[^\s(]+)(?:\S* by (?P<by>\S*))?'
  closed: '^closed for user (?P<user>[^\s(]+)'
# sudo logs no process id through syslog, so its sessions for one user share a key
# and are paired off like brackets. Six at once are counted, and more are let be.
define:
  crowd: opened any* closed
expect: opened (opened (opened (opened (opened (opened crowd* closed)* closed)* closed)* closed)* closed)* closed
# A root shell may stay open for days. Later sessions must not put off the deadline, so it is no timeout.
within: 14d
warmup: 14d
tests:
  - name: overlapping sudo sessions, su and cron
    log: |
      Mar  1 10:00:00 web1 sudo:      ada : TTY=pts/0 ; PWD=/home/ada ; USER=root ; COMMAND=/usr/bin/apt update
      Mar  1 10:00:00 web1 sudo: pam_unix(sudo:session): session opened for user root(uid=0) by ada(uid=1000)
      Mar  1 10:00:01 web1 sudo: pam_unix(sudo:session): session opened for user root(uid=0) by ben(uid=1001)
      Mar  1 10:00:01 web1 CRON[900]: pam_unix(cron:session): session opened for user root by (uid=0)
      Mar  1 10:00:02 web1 sudo: pam_unix(sudo:session): session closed for user root
      Mar  1 10:00:02 web1 CRON[900]: pam_unix(cron:session): session closed for user root
      Mar  1 10:00:03 web1 su[950]: pam_unix(su-l:session): session opened for user postgres(uid=110) by ada(uid=0)
      Mar  1 10:00:04 web1 sudo: pam_unix(sudo:session): session closed for user root
      Mar  1 10:00:09 web1 su[950]: pam_unix(su-l:session): session closed for user postgres
    violations: []
  - name: a cron job that never ends
    log: |
      2026-03-01T10:17:01.000000+00:00 web1 CRON[900]: pam_unix(cron:session): session opened for user backup(uid=34) by (uid=0)
      2026-03-20T10:17:01.000000+00:00 web1 CRON[77]: (root) CMD (true)
    violations: [{kind: timeout, key: {service: cron, pid: 900, user: backup}}]
  - name: one of two sudo sessions stays open, in RFC 5424
    log: |
      <86>1 2026-03-01T10:00:00Z web1 sudo - - - pam_unix(sudo:session): session opened for user root(uid=0) by ada(uid=1000)
      <86>1 2026-03-01T10:00:01Z web1 sudo - - - pam_unix(sudo:session): session opened for user root(uid=0) by ada(uid=1000)
      <86>1 2026-03-01T10:00:02Z web1 sudo - - - pam_unix(sudo:session): session closed for user root
    violations: [{kind: incomplete, line: 3}]
  - name: lines without a host name
    log: |
      Mar 01 10:00:00 sudo[500]: pam_unix(sudo:session): session opened for user root(uid=0) by ada(uid=1000)
      Mar 01 10:00:07 sudo[500]: pam_unix(sudo:session): session closed for user root
      2026-03-01T10:00:08+0000 su[501]: pam_unix(su:session): session opened for user root(uid=0) by ada(uid=1000)
    violations: [{kind: incomplete, key: {host: '', pid: 501}}]
