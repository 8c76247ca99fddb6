package example

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"riffle/sources/sourcetest"
)

func TestContract(t *testing.T) {
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = listener.Close() })
		var conn net.Conn
		return sourcetest.Subject{
			Type: "dial", Options: sourcetest.Options{"address": {listener.Addr().String()}},
			Started: func() { conn, _ = listener.Accept() },
			Write:   func(messages ...string) { _, _ = fmt.Fprintln(conn, strings.Join(messages, "\n")) },
		}
	})
}
