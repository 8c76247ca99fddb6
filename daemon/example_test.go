package daemon_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"strings"

	"riffle/daemon"
	"riffle/daemon/violation"
	"riffle/spec"
)

func ExampleCheck() {
	orders, err := spec.Load("../configs/demo/orders.yaml")
	if err != nil {
		log.Fatal(err)
	}
	lines := strings.NewReader("order=17 order received customer=9\norder=17 parcel shipped\n")
	report := func(v *violation.Violation) { fmt.Println(v.Line, v.Reason) }
	if _, err := daemon.Check(context.Background(), "app.log", lines, report, orders); err != nil {
		log.Fatal(err)
	}
	// Output: 2 order=17: shipped came after received, but charged or reserved was expected
}

func ExampleWatch() {
	pings, err := spec.Parse("pings", []byte("events: {ping: ping, pong: pong}\nexpect: ping pong\ntimeout: 10ms"))
	if err != nil {
		log.Fatal(err)
	}
	r, w := io.Pipe()
	go log.New(w, "", 0).Println("ping")
	summary, err := daemon.Watch(context.Background(), "self", r, func(v *violation.Violation) {
		fmt.Println(v.Reason)
		_ = w.Close()
	}, pings)
	fmt.Println(summary.Violations, err)
	// Output:
	// pong was expected within 10ms of ping, and did not come
	// 1 <nil>
}
