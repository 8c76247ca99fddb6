#!/bin/sh
# For a removal, and not an upgrade, dpkg passes "remove" and rpm 0. State is left in place.
case "$1" in
remove | 0)
  if [ -d /run/systemd/system ]; then
    systemctl disable --now riffle.service riffle-forward.service riffle-work.service
  fi
  ;;
esac
exit 0
