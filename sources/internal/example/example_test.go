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
		address, write := serve(t)
		return sourcetest.Subject{Type: "dial", Options: sourcetest.Options{"address": {address}}, Write: write}
	})
}

// serve writes to the latest connection.
func serve(t *testing.T) (address string, write func(...string)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	var conn net.Conn
	return listener.Addr().String(), func(messages ...string) {
		// The suite writes only while the source runs, and its messages after a restart say so.
		if conn == nil || strings.HasPrefix(messages[0], "after") {
			if conn, err = listener.Accept(); err != nil {
				t.Fatal(err)
			}
		}
		fmt.Fprintln(conn, strings.Join(messages, "\n"))
	}
}
