//go:build !linux

package syslog

import (
	"net"
	"syscall"
	"time"
)

// Only Linux is asked when it received a message. Elsewhere a message is dated when it is read.

func askForTimes(_, _ string, _ syscall.RawConn) error { return nil }

func newControl() []byte { return nil }

func receivedAt([]byte) time.Time { return time.Now() }

func readStream(conn net.Conn, buffer, _ []byte) (n, controlBytes int, err error) {
	n, err = conn.Read(buffer)
	return n, 0, err
}
