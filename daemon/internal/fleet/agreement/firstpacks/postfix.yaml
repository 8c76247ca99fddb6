name: postfix
description: A mail that Postfix has queued or put on hold leaves the queue in the end.
prefix: '^(?:\S+ +){1,3}?(?P<host>\S+) postfix[\w.-]*(?:/[\w.-]+)+[\[ ]\d+(?:\]:| \S+ (?:-|\[.*?\])) +(?P<queue_id>[0-9A-F]{6,}|[0-9B-DF-HJ-NP-TV-Zb-df-hj-np-tv-z]{12,}): '
key: [host, queue_id]
expand_repeats: true
events:
  submitted: ['^client=(?P<client>[^\s,]+)', '^uid=(?P<uid>\d+) from=']
  message_id: '^(?:resent-)?message-id=(?P<message_id>.*)'
  # These refuse the whole mail. "reject: RCPT" refuses one recipient, and is no event.
  refused: '^(?:(?:milter-)?(?:reject|discard): (?:END-OF-MESSAGE|header|body|DATA|BDAT)|removed \()'
  held: {match: ['^(?:milter-)?hold: (?:END-OF-MESSAGE|header|body)', '^placed on hold'], timeout: 1d}
  queued: '^from=<(?P<from>.*)>, size=\d+, nrcpt=\d+ \(queue active\)'
  attempted: '^to=<(?P<to>.*?)>, .*?, status=(?P<status>\w+)'
  removed: '^(?:removed|requeued)$'
define:
  # A client may hang up at any point, and nothing is logged of that under the queue id.
  # So nothing is owed before the mail is held or queued.
  arrival: submitted? message_id*
  hold: held (held | message_id)*
  delivery: queued (queued | attempted | held)*
expect: arrival ((hold | hold? delivery) removed | hold? refused | removed)?
timeout: 6h
warmup: 1d
forget_after: 10m
