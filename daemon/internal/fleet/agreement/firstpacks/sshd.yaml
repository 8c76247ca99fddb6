name: sshd
description: An SSH session is opened only after a login was accepted, and is closed in the end.
prefix: '^(?:\S+ +){1,3}?(?P<host>\S+) sshd(?:-session)?[\[ ](?P<pid>\d+)(?:\]:| \S+ (?:-|\[.*?\])) +'
key: [host, pid]
expand_repeats: true
events:
  accepted: '^Accepted (?P<method>\S+) for (?P<user>\S+) from (?P<address>\S+)'
  opened: '^pam_unix\(sshd:session\): session opened for user '
  closed: '^pam_unix\(sshd:session\): session closed for user '
expect: accepted (opened closed)?
timeout: 30d
warmup: 30d
