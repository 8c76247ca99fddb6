name: postgresql
description: A transaction is committed or rolled back, and not left open.
# Reads a server's log with Debian's line prefix, '%m [%p] %q%u@%d ', or PostgreSQL's own.
# It needs log_statement = all, and is better with log_disconnections = on. If clients send
# BEGIN and COMMIT in one string of several lines, read the log with multiline '^\S'.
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
# The longest that a transaction may go without a statement.
timeout: 2h
warmup: 2h
tests:
  - name: simple and extended protocol, savepoints, one-line transactions and pg_dump
    log: |
      2026-03-01 10:00:00.000 UTC [10] shop@shop LOG:  connection authorized: user=shop database=shop
      2026-03-01 10:00:00.010 UTC [10] shop@shop LOG:  execute <unnamed>: BEGIN
      2026-03-01 10:00:00.020 UTC [10] shop@shop LOG:  statement: ROLLBACK TO SAVEPOINT a
      2026-03-01 10:00:00.030 UTC [10] shop@shop LOG:  execute S_1: COMMIT
      2026-03-01 10:00:00.040 UTC [10] shop@shop LOG:  statement: begin; update stock set n = 0; commit;
      2026-03-01 10:00:00.050 UTC [10] shop@shop LOG:  statement: ROLLBACK
      2026-03-01 10:00:00.051 UTC [10] shop@shop LOG:  statement: BEGIN
      2026-03-01 10:00:00.052 UTC [10] shop@shop LOG:  statement: -- done
      	COMMIT
      2026-03-01 10:00:00.060 UTC [10] shop@shop LOG:  disconnection: session time: 0:00:00.060 user=shop database=shop host=[local]
      2026-03-01 10:00:01.000 UTC [11] postgres@shop LOG:  statement: BEGIN
      2026-03-01 10:00:01.010 UTC [11] postgres@shop LOG:  statement: SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY
      2026-03-01 10:00:09.000 UTC [11] postgres@shop LOG:  disconnection: session time: 0:00:08.000 user=postgres database=shop host=[local]
    violations: []
  - name: a client leaves inside a transaction
    log: |
      2026-03-01 10:00:00.000 CET [12] shop@shop LOG:  duration: 0.031 ms  statement: SET statement_timeout = 0; START TRANSACTION;
      2026-03-01 10:00:00.010 CET [12] shop@shop LOG:  statement: ROLLBACK TO a;
      2026-03-01 10:00:00.011 CET [12] shop@shop LOG:  statement: DO $$ BEGIN PERFORM 1; END; $$
      2026-03-01 10:00:00.012 CET [12] shop@shop LOG:  statement: INSERT INTO notes VALUES ('first; commit; then')
      2026-03-01 10:00:00.020 CET [12] shop@shop LOG:  disconnection: session time: 0:00:00.020 user=shop database=shop host=[local]
    violations: [{kind: unexpected, key: 12, event: disconnected, fields: {database: shop}}]
  - name: idle in a chained transaction
    log: |
      2026-03-01 10:00:00.000 UTC [13] LOG:  statement: BEGIN
      2026-03-01 10:00:01.000 UTC [13] LOG:  statement: COMMIT AND CHAIN
      2026-03-01 13:00:00.000 UTC [9] LOG:  checkpoint starting: time
    violations: [{kind: timeout, key: 13, line: 2}]
