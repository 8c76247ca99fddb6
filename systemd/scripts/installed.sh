#!/bin/sh
# An upgrade restarts what was running. A first installation starts nothing.
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload
  systemctl try-restart riffle.service riffle-forward.service riffle-work.service ||
    echo "Riffle did not restart: see journalctl -u 'riffle*'" >&2
fi
exit 0
