name: postgresql
description: A transaction is committed or rolled back, and not left open.
prefix: '^[^\[]*\[(?P<pid>\d+)(?:-\d+)?\] (?:(?P<user>\S*)@(?P<database>\S*) )?LOG:  (?:duration: \S+ ms  )?'
key: pid
events:
  connected: '^connection authorized: '
  disconnected: '^disconnection: '
  # One string may have several statements. The long group in these patterns skips those
  # before the one that counts, with their quoted text, and the next group skips comments.
  chained: '(?is)^(?:statement|execute [^:]*): (?:(?:[^''$]|''[^'']*''|\$\$.*?\$\$)*;)?(?:\s|/\*.*?\*/|--[^\n]*\n)*(?:commit|end|rollback)(?: and chain|\s*;\s*(?:begin|start transaction)[^;]*)\s*;?\s*$'
  ended: '(?is)^(?:statement|execute [^:]*): (?:(?:[^''$]|''[^'']*''|\$\$.*?\$\$)*;)?(?:\s|/\*.*?\*/|--[^\n]*\n)*(?:prepare transaction |(?:commit|end|rollback|abort)(?: work| transaction)?(?: and no chain)?\s*(?:;|/\*|--|$))'
  # pg_dump never commits, and a transaction that cannot write has nothing to lose.
  read_only: '(?is)^(?:statement|execute [^:]*): (?:(?:[^''$]|''[^'']*''|\$\$.*?\$\$)*;)?(?:\s|/\*.*?\*/|--[^\n]*\n)*(?:begin|start|set transaction)\b[^;]*\bread only\b'
  began: '(?is)^(?:statement|execute [^:]*): (?:(?:[^''$]|''[^'']*''|\$\$.*?\$\$)*;)?(?:\s|/\*.*?\*/|--[^\n]*\n)*(?:begin|start transaction)\b'
  # Without multiline, the statement is on later lines, and may be a COMMIT.
  unseen: '^(?:statement|execute [^:]*): \s*(?:--.*)?$'
  statement: '^(?:statement|execute [^:]*): '
define:
  transaction: (began | chained) (began | chained | statement)* (ended | read_only | unseen)
expect: transaction | except(began, chained)
timeout: 2h
warmup: 2h
