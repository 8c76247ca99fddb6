//go:build !linux

package syslog

import "net"

// Only Linux says how many datagrams it has dropped.
func overflowsOf(*net.UDPConn) func() int { return func() int { return 0 } }
