package syslog

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// askForTimes has the kernel note when it receives each packet. Connections inherit that from their listener.
func askForTimes(_, _ string, socket syscall.RawConn) error {
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // the time of reading will do
	})
}

// newControl makes room for the control message with the time, and for no more. The
// time comes first, so the kernel has no room for descriptors that a local sender passes.
func newControl() []byte { return make([]byte, unix.CmsgSpace(binary.Size(unix.Timespec{}))) }

// receivedAt returns the time in a read's control message, or else the present.
func receivedAt(control []byte) time.Time {
	if len(control) < unix.CmsgLen(0) {
		return time.Now()
	}
	header, data, _, err := unix.ParseOneSocketControlMessage(control)
	if err != nil || header.Level != unix.SOL_SOCKET || header.Type != unix.SCM_TIMESTAMPNS {
		return time.Now()
	}
	var at unix.Timespec
	if _, err := binary.Decode(data, binary.NativeEndian, &at); err != nil {
		return time.Now()
	}
	return time.Unix(at.Unix())
}

// readStream is Read with a control message. For TCP that has the time of the last packet
// that was read, or of a later one that the kernel has merged with it. A unix stream has no times.
func readStream(conn net.Conn, buffer, control []byte) (n, controlBytes int, err error) {
	tcp, isTCP := conn.(*net.TCPConn)
	if !isTCP {
		n, err = conn.Read(buffer)
		return n, 0, err
	}
	socket, err := tcp.SyscallConn()
	if err != nil {
		return 0, 0, err
	}
	var failure error
	err = socket.Read(func(fd uintptr) (isDone bool) {
		// The socket does not block, so no signal can interrupt this.
		n, controlBytes, _, _, failure = unix.Recvmsg(int(fd), buffer, control, 0)
		return !errors.Is(failure, unix.EAGAIN)
	})
	switch {
	case err != nil:
		return 0, 0, err
	case failure != nil:
		return 0, 0, os.NewSyscallError("recvmsg", failure)
	case n == 0:
		return 0, 0, io.EOF
	}
	return n, controlBytes, nil
}
