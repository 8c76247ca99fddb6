# The same protocol, with patterns as people write them.
name: orders
key: order
events:
  received: '(?i)\border=(?P<order>[0-9a-f]{8,16})\b.*order (?:received|placed).*?customer=(?P<customer>\d+)(?: items=(?P<items>\d+))?'
  reserved: '\[(?P<worker>worker-\d{1,3})\].*?order=(?P<order>\w+) .*(?:stock reserved|backordered).*sku=(?P<sku>[A-Z]{2}-\d+)'
  charged: '.*order=(?P<order>\S+)\s+payment (?:captured|settled) amount=(?P<amount>\d+(?:\.\d{2})?) currency=(?P<currency>EUR|USD|GBP)\b'
  shipped: '(?i)(INFO|WARN).*order=(?P<order>[0-9a-f]+).*\bparcel shipped\b.*tracking=(?P<tracking>\S+)$'
expect: received (reserved || charged) shipped
timeout: 1h
