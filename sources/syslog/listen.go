package syslog

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"

	"riffle/sources/internal/listen"
)

const (
	handshakeLimit = 10 * time.Second
	// udpBuffer rides out a burst. The kernel grants up to net.core.rmem_max.
	udpBuffer = 8 << 20
)

func (v *server) listen(ctx context.Context, a address) error {
	config := net.ListenConfig{Control: askForTimes}
	isUnix := strings.HasPrefix(a.network, "unix")
	if isUnix {
		removeStale(ctx, a)
	}
	var bound net.Addr
	if a.network == "udp" || a.network == "unixgram" {
		conn, err := config.ListenPacket(ctx, a.network, a.endpoint)
		if err != nil {
			return err
		}
		if udp, ok := conn.(*net.UDPConn); ok {
			_ = udp.SetReadBuffer(udpBuffer) // a smaller one still works
			v.overflows = append(v.overflows, overflowsOf(udp))
		}
		bound = conn.LocalAddr()
		v.workers.Go(func() { v.receive(ctx, conn) })
	} else {
		var files listen.TLS
		if a.network == "tls" {
			files = v.tls
		}
		secure, err := files.Config()
		if err != nil {
			return err
		}
		listener, err := config.Listen(ctx, strings.Replace(a.network, "tls", "tcp", 1), a.endpoint)
		if err != nil {
			return err
		}
		bound = listener.Addr()
		v.workers.Go(func() { v.accept(ctx, listener, secure) })
	}
	v.sink.Logger().Info("listening", zap.String("address", a.network+"://"+bound.String()))
	if isUnix {
		return os.Chmod(a.endpoint, 0o666) //nolint:gosec // like /dev/log: its folder decides who may log
	}
	return nil
}

// removeStale removes a socket that a crash left behind, and nothing else.
func removeStale(ctx context.Context, a address) {
	if info, err := os.Lstat(a.endpoint); err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	conn, err := new(net.Dialer).DialContext(ctx, a.network, a.endpoint)
	if err == nil {
		_ = conn.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(a.endpoint) // or else listening fails, and says why
	}
}

func (v *server) receive(ctx context.Context, conn net.PacketConn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now()) })()
	if local, ok := conn.LocalAddr().(*net.UnixAddr); ok {
		defer os.Remove(local.Name)
	}
	// The byte beyond the limit shows that a datagram was cut.
	buffer := make([]byte, v.maxMessage+1)
	datagrams := datagramReader{conn, newControl()}
	for {
		n, came, err := datagrams.read(buffer)
		if err != nil {
			v.fail(err)
			return
		}
		v.deliver(ctx, buffer[:min(n, v.maxMessage)], n > v.maxMessage, came)
	}
}

func (v *server) accept(ctx context.Context, listener net.Listener, secure *tls.Config) {
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if err != nil {
			v.fail(err)
			return
		}
		select {
		case v.slots <- struct{}{}:
			v.workers.Go(func() {
				v.serve(ctx, conn, secure)
				<-v.slots
			})
		default:
			v.sink.Drop("too_many_connections", 1)
			_ = conn.Close()
		}
	}
}

// serve reads a connection's messages. secure is nil for one without TLS.
func (v *server) serve(ctx context.Context, plain net.Conn, secure *tls.Config) {
	timed := &timedConn{Conn: plain, control: newControl()}
	var conn net.Conn = timed
	if secure != nil {
		conn = tls.Server(timed, secure)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if encrypted, ok := conn.(*tls.Conn); ok {
		limited, cancel := context.WithTimeout(ctx, handshakeLimit)
		defer cancel()
		if encrypted.HandshakeContext(limited) != nil {
			v.sink.Drop("tls_handshake", 1)
			return
		}
	}
	peer := peerOf(conn.RemoteAddr())
	frames := bufio.NewReader(conn)
	for {
		frame, cut, err := readFrame(frames, v.maxMessage)
		if errors.Is(err, errHalfFrame) {
			v.sink.Drop("half_message", 1)
		} else {
			v.deliver(ctx, frame, cut, arrival{peer, timed.at})
			// Equal messages of one read that have no timestamp are no copies, so they must not get one time.
			timed.at = timed.at.Add(time.Nanosecond)
		}
		if err != nil {
			return
		}
	}
}

// peerOf is a sender's IP address, or "" for a unix socket.
func peerOf(from net.Addr) string {
	switch a := from.(type) {
	case *net.UDPAddr:
		return a.IP.String()
	case *net.TCPAddr:
		return a.IP.String()
	}
	return ""
}
