package syslog

import (
	"net"
	"time"
)

// arrival is where a message came from, and when.
type arrival struct {
	// peer is the sender's IP address, or "" for a unix socket.
	peer string
	// at is when the kernel received the message or, if it does not say, when it was read.
	// The two differ when Riffle has been busy or frozen, and an answer in time would then look late.
	at time.Time
}

// datagramReader reads a UDP or unix datagram socket.
type datagramReader struct {
	conn    net.PacketConn
	control []byte
}

func (r datagramReader) read(buffer []byte) (n int, came arrival, err error) {
	var controlBytes int
	switch conn := r.conn.(type) {
	case *net.UDPConn:
		var from *net.UDPAddr
		n, controlBytes, _, from, err = conn.ReadMsgUDP(buffer, r.control)
		if err == nil {
			came.peer = peerOf(from)
		}
	case *net.UnixConn:
		n, controlBytes, _, _, err = conn.ReadMsgUnix(buffer, r.control)
	}
	if err != nil {
		return 0, arrival{}, err
	}
	came.at = receivedAt(r.control[:controlBytes])
	return n, came, nil
}

// timedConn is a connection that notes when the bytes of its last read came. A frame is
// read no further than its end, so that read is the one that completed the last frame.
type timedConn struct {
	net.Conn
	control []byte
	at      time.Time
}

func (c *timedConn) Read(buffer []byte) (int, error) {
	n, controlBytes, err := readStream(c.Conn, buffer, c.control)
	if n > 0 {
		c.at = receivedAt(c.control[:controlBytes])
	}
	return n, err
}
