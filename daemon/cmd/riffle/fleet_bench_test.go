//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"testing"
	"time"
)

// BenchmarkFleet sends a million events, in lines of about 120 bytes with 10,000
// open keys, from one forwarder through three servers to the workers.
func BenchmarkFleet(b *testing.B) {
	const events, open, partitions = 1_000_000, 10_000, 64
	for _, workers := range []int{1, 2} {
		b.Run(fmt.Sprint("workers=", workers), func(b *testing.B) {
			s := &site{TB: b, dir: b.TempDir()}
			s.put("ab.yaml", abSpec+"expect: a b\ntimeout: 1h\n")
			c := newCluster(s, 3, nil)
			c.configure(fmt.Sprint("partitions: ", partitions), "east")
			var all []*process
			for range workers {
				all = append(all, c.work())
			}
			east := c.forward("east")
			c.shares(partitions, all...)
			outlast(b, time.Now().Add(2*time.Second)) // for a new fleet waits for its members

			f, err := os.Create(s.path("east.new"))
			must(b, err)
			w, g := bufio.NewWriter(f), newTraffic(1)
			for i := range events {
				key, event := i/2, "a"
				if i%2 == 1 && i/2 >= open {
					key, event = i/2-open, "b"
				} else if i%2 == 1 {
					key += events
				}
				fmt.Fprintln(w, now(fmt.Sprintf("INFO [worker-%d] k=%016x %s customer=%d items=3 channel=web currency=EUR", g.IntN(32), uint64(key)*0x9e3779b97f4a7c15, event, g.IntN(1e5))))
			}
			must(b, w.Flush())
			must(b, f.Close())
			began := time.Now()
			must(b, os.Rename(s.path("east.new"), s.path("east.log")))
			sum := func(name string) (total float64) {
				for _, p := range all {
					total += p.metric(name)
				}
				return total
			}
			for pace := time.Tick(200 * time.Millisecond); sum("riffle_events_total") < events || sum("riffle_held_events") > 0; {
				<-pace
				if time.Since(began) > 2*time.Minute {
					b.Fatalf("only %.0f events have been judged", sum("riffle_events_total"))
				}
			}
			b.ReportMetric(events/time.Since(began).Seconds(), "events/s")
			b.ReportMetric(sum("process_cpu_seconds_total")*1e6/events, "worker-µs/event")
			b.ReportMetric(east.metric("process_cpu_seconds_total")*1e6/events, "forwarder-µs/event")
			if sum("riffle_pending_keys") != 2*open || len(all[0].violations()) > 0 {
				b.Fatal("the verdicts are wrong")
			}
			b.ReportMetric(float64(c.streamBytes())/events, "bytes/event")
			b.ReportMetric(0, "ns/op")
		})
	}
}

func (c *cluster) streamBytes() uint64 {
	stream, err := c.jetStream().Stream(c.Context(), "riffle-events")
	must(c, err)
	return stream.CachedInfo().State.Bytes
}
