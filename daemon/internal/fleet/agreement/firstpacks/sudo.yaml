name: sudo
description: A PAM session that sudo, su or cron opens is closed in the end.
prefix: '^(?:\S+ +){1,3}?(?P<host>\S+) (?:\S*/)?(?:sudo|su|(?i:crond?))[\[ ]?(?P<pid>\d*)(?:\]?:|-? \S+ (?:-|\[.*?\])) +pam_unix\((?P<service>[\w-]+):session\): session '
key: [host, service, pid, user]
expand_repeats: true
events:
  opened: '^opened for user (?P<user>[^\s(]+)(?:\S* by (?P<by>\S*))?'
  closed: '^closed for user (?P<user>[^\s(]+)'
define:
  crowd: opened any* closed
expect: opened (opened (opened (opened (opened (opened crowd* closed)* closed)* closed)* closed)* closed)* closed
within: 14d
warmup: 14d
