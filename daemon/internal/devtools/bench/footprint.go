//go:build linux

package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"
)

func appendText(path, text string) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	check(err)
	fmt.Fprint(f, text)
	check(f.Close())
}

func appendLine(path string, at time.Time, message string) {
	appendText(path, fmt.Sprintln(at.UTC().Format(millis), "INFO [worker-1]", message))
}

func memory() {
	spec, err := os.ReadFile("orders.yaml")
	check(err)
	// Keys that time out are forgotten at once, so that the burst is over.
	const burstRules = "max_keys: 2000000\nafter_violation: restart\n"
	write("burst.yaml", string(spec)+burstRules)
	for _, keys := range []int{100_000, 1_000_000} {
		check(os.RemoveAll("state"))
		writePending("pending.log", keys)
		began := time.Now()
		d := startDaemon("--from start --state-dir state -s burst.yaml pending.log")
		d.provoke("pending.log", 1)
		took := time.Since(began)
		time.Sleep(3 * time.Second) // for the last checkpoint
		peak := d.bytes("VmHWM")
		if keys < 1_000_000 {
			fmt.Printf("| %d pending keys, with checkpoints | read in %.2f s; peak %d MB | |\n", keys, took.Seconds(), peak/1e6)
			d.stop()
			continue
		}
		fmt.Printf("| %d pending keys, with checkpoints | read in %.2f s; peak %d MB, or %d bytes a key | %s |\n",
			keys, took.Seconds(), peak/1e6, peak/keys, verdict("at most 300 bytes", peak/keys <= 300))
		write("burst.yaml", strings.Replace(string(spec), "timeout: 1h", "timeout: 1ms", 1)+burstRules)
		check(d.cmd.Process.Signal(syscall.SIGHUP))
		for range keys {
			d.stdout.Scan()
		}
		time.Sleep(10 * time.Second)
		after := d.bytes("VmRSS")
		fmt.Printf("| 10 s after they have all gone | %d MB | %s |\n", after/1e6, verdict("given back", after < peak/4))
		d.stop()
	}
}

func idle() {
	const files, period = 100, 20 * time.Second
	check(os.Mkdir("idle", 0o755))
	for i := range files {
		appendLine(fmt.Sprintf("idle/%d.log", i), time.Now(), fmt.Sprintf("order=%x order received customer=1", i))
	}
	d := startDaemon("--from start --state-dir idle-state -s orders.yaml idle/*.log")
	defer d.stop()
	time.Sleep(3 * time.Second)
	before := d.cpu()
	time.Sleep(period)
	share := 100 * float64(d.cpu()-before) / float64(period)
	size := d.bytes("VmRSS")
	fmt.Printf("| Idle on %d files | %.2f%% of a core, %d MB | %s |\n",
		files, share, size/1e6, verdict("under 0.2% and 30 MB", share < 0.2 && size < 30e6))
}

func latency() {
	const samples = 500
	appendLine("live.log", time.Now(), "started")
	d := startDaemon("--state-dir live-state -s orders.yaml live.log")
	defer d.stop()
	times := make([]float64, samples)
	for i := range times {
		time.Sleep(10 * time.Millisecond)
		began := time.Now()
		d.provoke("live.log", i)
		times[i] = time.Since(began).Seconds() * 1000
	}
	slices.Sort(times)
	median := times[samples/2]
	fmt.Printf("| From a line's write to its violation | median %.2f ms, 99th percentile %.2f ms | %s |\n",
		median, times[samples*99/100], verdict("median within 10 ms", median <= 10))
}
