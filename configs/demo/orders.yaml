name: orders
description: An order ships only once it is reserved and paid.
severity: error
prefix: 'order=(?P<order>\w+) '
key: order
events:
  received: '^order received customer=(?P<customer>\d+)'
  reserved: '^stock reserved'
  charged: '^payment captured'
  shipped: '^parcel shipped'
expect: received (reserved || charged) shipped
timeout: 10m
tests:
  - name: paid before it is reserved
    log: |
      order=1 order received customer=9
      order=1 payment captured
      order=1 stock reserved
      order=1 parcel shipped
    violations: []
  - name: shipped unpaid
    log: |
      order=1 order received customer=9
      order=1 stock reserved
      order=1 parcel shipped
    violations: [{kind: unexpected, line: 3, expected: [charged]}]
