package spec_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"riffle/engine"
	"riffle/spec"
)

const orders = `
prefix: 'order=(?P<order>\d+) '
key: order
events:
  received: '^order received'
  charged: '^payment captured'
  shipped: '^parcel shipped by (?P<carrier>\w+)'
expect: received charged shipped
timeout: 1h
`

// Order 17 is shipped without being charged, and order 18 never goes on.
func Example() {
	s, err := spec.Parse("orders.yaml", []byte(orders))
	if err != nil {
		log.Fatal(err)
	}
	monitors := engine.NewMonitors(s.Protocol, s.Rules, func(v *engine.Violation) {
		key, _ := s.SplitKey(&v.History)
		fmt.Printf("%s %s %s: %s\n", v.At.UTC().Format(time.TimeOnly), key[0].Name, key[0].Value, v.Kind)
	})
	matcher := spec.NewMatcher(s)
	timeline := s.NewTimeline(engine.NoTime)

	// For each batch of a log's lines:
	lines := bytes.Split([]byte(`2026-03-01T10:00:00Z order=17 order received
2026-03-01T10:00:01Z order=18 order received
2026-03-01T10:00:02Z order=17 parcel shipped by post
2026-03-01T12:00:00Z order=19 order received`), []byte("\n"))
	var result spec.Result
	matcher.Match(spec.Input{Source: "shop.log", Lines: lines}, &result)
	matches := &result.Specs[0]
	timeline.Date(&result, matches, time.Now(), engine.NoTime)
	for _, hit := range matches.Hits {
		for range hit.Count {
			monitors.Observe(&hit.Event)
		}
	}
	// Output:
	// 10:00:02 order 17: unexpected
	// 11:00:01 order 18: timeout
}

// All of a spec's mistakes come back at once.
func ExampleParse() {
	_, err := spec.Parse("jobs.yaml", []byte(`
events: {began: 'job began', ended: 'job ended'}
expect: began ended
timeout: 30
serverity: error
`))
	fmt.Println(err)
	// Output:
	// jobs.yaml:4:10: timeout must be a duration such as 500ms, 30s, 10m, 2h or 1d, not "30"
	// jobs.yaml:5:1: unknown key "serverity": did you mean "severity"?
}

func ExampleMatcher_Match() {
	s, err := spec.Parse("orders.yaml", []byte(orders))
	if err != nil {
		log.Fatal(err)
	}
	lines := [][]byte{
		[]byte("cache refreshed"),
		[]byte("order=17 parcel shipped by post"),
	}
	var result spec.Result
	spec.NewMatcher(s).Match(spec.Input{Source: "shop.log", Lines: lines}, &result)
	for _, hit := range result.Specs[0].Hits {
		fmt.Printf("lines[%d] is %s for %s, with %s\n", hit.Line, s.Protocol.Events()[hit.Number], hit.Key, hit.Fields)
	}
	fmt.Println("events without a time:", result.Specs[0].Undated.Count)
	// Output:
	// lines[1] is shipped for 17, with [{carrier post}]
	// events without a time: 1
}
