package alert

import (
	"context"
	"net"
	"net/textproto"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wneessen/go-mail/smtp"
)

// serveSlowly takes one mail, and pauses before it answers DATA and the mail's end.
func serveSlowly(socket net.Conn, atData, atEnd time.Duration) {
	defer socket.Close()
	text := textproto.NewConn(socket)
	_ = text.PrintfLine("220 mx")
	_, _ = text.ReadLine()
	time.Sleep(atData)
	_ = text.PrintfLine("354 go on")
	_, _ = text.ReadDotBytes()
	time.Sleep(atEnd)
	_ = text.PrintfLine("250 ok")
}

func TestEachStepOfAMailHasItsOwnLimit(t *testing.T) {
	for name, c := range map[string]struct {
		timeout, atData, atEnd time.Duration
		isTaken                bool
	}{
		"slow throughout":             {0, 110 * time.Second, 9 * time.Minute, true},
		"too slow at DATA":            {0, 3 * time.Minute, 0, false},
		"too slow at the end":         {0, 0, 11 * time.Minute, false},
		"a timeout shortens a step":   {time.Second, 2 * time.Second, 0, false},
		"but not the wait at the end": {time.Second, 0, 9 * time.Minute, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			ours, theirs := net.Pipe()
			served, end := context.WithCancel(t.Context())
			go func() {
				defer end()
				serveSlowly(theirs, c.atData, c.atEnd)
			}()
			client, err := smtp.NewClient(ours, "mx")
			if err == nil {
				err = MailServer{Timeout: c.timeout}.transfer(ours, client, strings.NewReader("text"))
			}
			if (err == nil) != c.isTaken {
				t.Errorf("%s: got %v", name, err)
			}
			ours.Close()
			<-served.Done()
		})
	}
}
