//go:build linux

package syslog

import (
	"bufio"
	"io"
	"net"
	"testing"
	"time"

	"riffle/sources"
)

var timedListener = net.ListenConfig{Control: askForTimes}

// waitForKernelTime tries until a message is dated by when it was sent, and not by when it was read.
// The kernel begins to note times a moment after the first socket has asked for them.
func waitForKernelTime(t *testing.T, sender net.Conn, read func() time.Time) {
	t.Helper()
	limit := time.Now().Add(30 * time.Second)
	for {
		before := time.Now()
		_, err := io.WriteString(sender, "<13>app: text\n")
		must(t, err)
		after := time.Now()
		at := read()
		if !at.Before(before) && !at.After(after) {
			return
		}
		if after.After(limit) {
			t.Fatalf("a message that was sent from %v to %v is dated %v", before, after, at)
		}
	}
}

func dial(t *testing.T, to net.Addr) net.Conn {
	conn, err := net.Dial(to.Network(), to.String())
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	return conn
}

func TestDatagramsAreDatedByTheKernel(t *testing.T) {
	for _, network := range []string{"udp", "unixgram"} {
		t.Run(network, func(t *testing.T) {
			conn, err := timedListener.ListenPacket(t.Context(), network, freePlace(t, network))
			must(t, err)
			defer conn.Close()
			datagrams := datagramReader{conn, newControl()}
			waitForKernelTime(t, dial(t, conn.LocalAddr()), func() time.Time {
				_, came, err := datagrams.read(make([]byte, 64))
				must(t, err)
				return came.at
			})
		})
	}
}

func TestTCPIsDatedByTheKernel(t *testing.T) {
	listener, err := timedListener.Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	sender := dial(t, listener.Addr())
	conn, err := listener.Accept()
	must(t, err)
	defer conn.Close()
	timed := &timedConn{Conn: conn, control: newControl()}
	frames := bufio.NewReader(timed)
	waitForKernelTime(t, sender, func() time.Time {
		_, _, err := readFrame(frames, 64)
		must(t, err)
		return timed.at
	})
}

func TestArrivalDatesAMessageWithoutATime(t *testing.T) {
	came, own := time.Date(2026, 3, 1, 10, 0, 5, 0, time.UTC), time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	for frame, want := range map[string]time.Time{
		"no header":                                 came,
		"<30>shop: text":                            came,
		"<30>1 - web1 shop 7 - - text":              came,
		"<30>1 2026-03-01T10:00:00Z a b - - - text": own,
	} {
		v := server{parser: newParser(), sink: dropSink{}, messages: make(chan queuedMessage, 2)}
		// Another socket's message came earlier, and is queued later.
		v.deliver(t.Context(), []byte(frame), false, arrival{at: came})
		v.deliver(t.Context(), []byte(frame), false, arrival{at: came.Add(-time.Second)})
		b := sources.Batch{Buffer: make([]byte, 0, 1024)}
		v.fill(t.Context(), &b)
		if !b.Details[0].Time.Equal(want) || !b.Written.Equal(came) {
			t.Errorf("%q is dated %v, in a batch that was written at %v", frame, b.Details[0].Time, b.Written)
		}
	}
}

// dropSink ignores what is dropped.
type dropSink struct{ sources.Sink }

func (dropSink) Drop(string, int) {}
