name: rails
description: A request that reaches a controller is completed.
prefix: '\[(?P<request>[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12})\] (?:\[[^\]]*\] )*'
key: request
time: {search: 8}
events:
  started: '^Started (?P<method>\S+) "(?P<path>[^"?]*)'
  processing: '^Processing by (?P<action>\S+)'
  completed: '^Completed (?P<status>\d*)'
define:
  actions: (processing completed)*
expect: started (started* || actions || actions || actions || actions || actions || actions)
timeout: 10m
warmup: 10m
forget_after: 5m
