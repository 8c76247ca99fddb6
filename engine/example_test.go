package engine_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"riffle/engine"
)

// An event's number is its place in Grammar.Events.
const (
	received = iota
	paid
	packed
	shipped
)

func orders() *engine.Protocol {
	protocol, err := engine.Compile(engine.Grammar{
		Events: []string{"received", "paid", "packed", "shipped"},
		Expect: "received (paid || packed) shipped",
	})
	if err != nil {
		log.Fatal(err)
	}
	return protocol
}

func printViolation(v *engine.Violation) {
	fmt.Printf("%s: order %s, expected %v\n", v.Kind, v.Key, v.Expected)
}

var noon = engine.Time(time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC).UnixNano())

func Example() {
	monitors := engine.NewMonitors(orders(), engine.Rules{}, printViolation)
	for _, event := range []int{received, packed, paid, shipped} {
		monitors.Observe(&engine.Event{Number: event, Key: []byte("1"), At: noon})
	}
	for _, event := range []int{received, packed, shipped} {
		monitors.Observe(&engine.Event{Number: event, Key: []byte("2"), At: noon})
	}
	monitors.Observe(&engine.Event{Number: received, Key: []byte("3"), At: noon})
	monitors.Finish()
	// Output:
	// unexpected: order 2, expected [paid]
	// incomplete: order 3, expected [packed paid]
}

func ExampleMonitors_Advance() {
	monitors := engine.NewMonitors(orders(), engine.Rules{Timeout: time.Hour}, printViolation)
	monitors.Observe(&engine.Event{Number: received, Key: []byte("1"), At: noon})
	fmt.Println("due after", monitors.Due().UTC().Format(time.TimeOnly))
	monitors.Advance(noon.Add(2 * time.Hour))
	// Output:
	// due after 13:00:00
	// timeout: order 1, expected [packed paid]
}

func ExampleMonitors_Load() {
	before := engine.NewMonitors(orders(), engine.Rules{}, printViolation)
	before.Observe(&engine.Event{Number: received, Key: []byte("1"), At: noon})
	segment := before.SaveAll()

	after := engine.NewMonitors(orders(), engine.Rules{}, printViolation)
	if err := after.Load(slices.Values([][]byte{segment})); err != nil {
		log.Fatal(err)
	}
	order, _ := after.Lookup([]byte("1"))
	fmt.Println(order.Status, order.Expected)
	// Output: pending [packed paid]
}
