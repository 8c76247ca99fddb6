//go:build linux

package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"time"
)

var dimensions = []dimension{
	{"Small files in `check`", 800, filesInCheck},
	{"Small files in `run`", 800, filesInRun},
	{"Files that are created, written, rotated and deleted", 200, changingFiles},
	{"Rotated siblings of one file", 100, rotatedSiblings},
	{"Specs, with 4,000 lines each", 10, manySpecs},
	{"Events in a spec, on 100,000 lines", 50, manyEvents},
	{"Sources, with 200 lines each", 50, manySources},
	{"Connections, with 200 lines each", 100, manyConnections},
	{"Pending keys", 50_000, manyKeys},
	{"Aliases of each of 5 keys", 900, manyAliases},
	{"Receivers of 20 violations", 3, manyReceivers},
	{"Bytes in each of 10,000 lines", 1000, longLines},
	{"Lines of two bytes, with one key", 400_000, shortLines},
	{"Events of the paper's family with 64 files", 40_000, paperFamily},
}

const pairSpec = `prefix: 'id=(?P<id>\w+) '
key: id
events: {open: ^open, close: ^close}
expect: open close
timeout: 1h
`

// line is dated finely enough that a file can be known by it.
func line(key any, message string) string {
	return fmt.Sprintf("%s id=%v %s\n", time.Now().UTC().Format("2006-01-02T15:04:05.000000000Z"), key, message)
}

func pair(key any) string { return line(key, "open") + line(key, "close") }

// pairsAndFault has about so many lines, of which only the last is a violation.
func pairsAndFault(log, lines int) string {
	var text strings.Builder
	for i := range lines / 2 {
		text.WriteString(pair(fmt.Sprint(log, "x", i)))
	}
	return text.String() + line(log, "close")
}

func smallFile(i int) string { return fmt.Sprintf("f%dx.log", i) }

const follow = "--from start --state-dir state -s pair.yaml "

func filesInCheck(files int) cost {
	for i := range files {
		write(smallFile(i), pair(i))
	}
	return checkCost("-s pair.yaml *.log")
}

func filesInRun(files int) cost {
	for i := range files {
		write(smallFile(i), pairsAndFault(i, 2))
	}
	d, _ := launchDaemon(follow + "*.log")
	d.await(files)
	return d.finish()
}

func changingFiles(files int) cost {
	d := startDaemon(follow + "*.log")
	// Each step ends with a violation in every file, which shows that the daemon has followed it.
	step := func(number int, change func(path string)) {
		for i := range files {
			change(smallFile(i))
			appendText(smallFile(i), pairsAndFault(number*files+i, 2))
		}
		d.await(files)
	}
	step(0, func(string) {})
	step(1, func(string) {})
	step(2, func(path string) { check(os.Rename(path, path+".1")) })
	step(3, func(path string) { check(os.Remove(path)) })
	return d.finish()
}

func rotatedSiblings(siblings int) cost {
	for i := siblings; i > 0; i-- {
		write(fmt.Sprint("app.log.", i), pair(i))
	}
	write("app.log", line(0, "close"))
	d := startDaemon(follow + "app.log*")
	d.await(1)
	return d.finish()
}

func manySpecs(specs int) cost {
	check(os.Mkdir("specs", 0o755))
	for i := range specs {
		write(fmt.Sprintf("specs/s%d.yaml", i), strings.Replace(pairSpec, "id=", fmt.Sprintf("service%dx id=", i), 1))
	}
	writeLog(specs*2000, func(i int) string {
		return strings.ReplaceAll(pair(i), "id=", fmt.Sprintf("service%dx id=", i%specs))
	})
	return checkCost("-s specs app.log")
}

// specOf is a spec whose events are each a whole message.
func specOf(events []string, expect string) string {
	text := "prefix: 'id=(?P<id>\\w+) '\nkey: id\nexpect: " + expect + "\nevents:\n"
	for _, name := range events {
		text += fmt.Sprintf("  %s: '^%[1]s$'\n", name)
	}
	return text
}

func manyEvents(count int) cost {
	var events []string
	for i := range count {
		events = append(events, fmt.Sprint("step", i))
	}
	write("steps.yaml", specOf(events, strings.Join(events, " ")))
	writeLog(100_000, func(i int) string { return line(i/count, events[i%count]) })
	return checkCost("-s steps.yaml app.log")
}

func manySources(sources int) cost {
	config := "state_dir: state\nspecs: [pair.yaml]\nsources:\n"
	for i := range sources {
		write(smallFile(i), pairsAndFault(i, 200))
		config += fmt.Sprintf("- {type: file, from: start, paths: [%s]}\n", smallFile(i))
	}
	write("riffle.yaml", config)
	d, _ := launchDaemon("-c riffle.yaml")
	d.await(sources)
	return d.finish()
}

func manyConnections(connections int) cost {
	address := freeAddress()
	write("riffle.yaml", "specs: [pair.yaml]\nsources: [{type: syslog, listen: 'tcp://"+address+"'}]\n")
	d := startDaemon("-c riffle.yaml")
	var open []net.Conn
	for i := range connections {
		connection, err := net.Dial("tcp", address)
		check(err)
		open = append(open, connection)
		var messages strings.Builder
		for text := range strings.Lines(pairsAndFault(i, 200)) {
			messages.WriteString("<14>app: " + text)
		}
		_, err = io.WriteString(connection, messages.String())
		check(err)
		d.await(1)
	}
	spent := d.finish()
	for _, connection := range open {
		check(connection.Close())
	}
	return spent
}

// freeAddress is a loopback address that nothing listens on.
func freeAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	defer listener.Close()
	return listener.Addr().String()
}

func manyKeys(keys int) cost {
	writeLog(keys, func(i int) string { return line(i, "open") })
	return checkCost("--partial -s pair.yaml app.log")
}

func manyAliases(aliases int) cost {
	const keys = 5
	write("forks.yaml", `prefix: 'id=(?P<id>\w+) '
key: id
events: {open: ^open, fork: {match: '^fork (?P<child>\w+)', alias: {id: child}}, close: ^close}
expect: open fork* close
`)
	writeLog(keys, func(key int) string {
		var text strings.Builder
		text.WriteString(line(key, "open"))
		for i := range aliases {
			text.WriteString(line(key, fmt.Sprint("fork ", key, "x", i)))
		}
		return text.String() + line(key, "close")
	})
	return checkCost("-s forks.yaml app.log")
}

func manyReceivers(receivers int) cost {
	const violations = 20 // any more would be folded into one message
	delivered := make(chan int, receivers*violations)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a short count only makes the wait longer
		delivered <- strings.Count(string(body), `"unexpected"`)
	}))
	defer server.Close()
	config := "state_dir: state\nspecs: [pair.yaml]\nsources: [{type: file, from: start, paths: [app.log]}]\nalerts:\n"
	for i := range receivers {
		config += fmt.Sprintf("- {type: webhook, name: r%d, url: '%s/%[1]d'}\n", i, server.URL)
	}
	write("riffle.yaml", config)
	writeLog(violations, func(i int) string { return line(i, "close") })
	d := startDaemon("-c riffle.yaml")
	d.await(violations)
	for total := 0; total < receivers*violations; {
		total += <-delivered
	}
	return d.finish()
}

func longLines(length int) cost {
	padding := strings.Repeat(" lorem ips", length/10)
	writeLog(5000, func(i int) string { return line(i, "open"+padding) + line(i, "close"+padding) })
	return checkCost("-s pair.yaml app.log")
}

func shortLines(lines int) cost {
	write("short.yaml", "events: {a: ^a, b: ^b}\nexpect: a b\n")
	write("app.log", strings.Repeat("a\nb\n", lines/2))
	return checkCost("-s short.yaml app.log")
}

// paperFamily has a hundred keys that each open, access and close 64 files in any order.
func paperFamily(lines int) cost {
	const files, keys = 64, 100
	var events, lanes []string
	for i := range files {
		events = append(events, fmt.Sprint("o", i), fmt.Sprint("a", i), fmt.Sprint("c", i))
		lanes = append(lanes, fmt.Sprintf("(o%d a%[1]d* c%[1]d)*", i))
	}
	write("family.yaml", specOf(events, strings.Join(lanes, " || ")))
	const opens, closes = 0, 2
	var isOpen [keys][files]bool
	r := rand.New(rand.NewPCG(1, 2))
	writeLog(lines, func(int) string {
		key := r.IntN(keys)
		file := r.IntN(files)
		action := opens
		if isOpen[key][file] {
			action = 1 + r.IntN(2)
		}
		isOpen[key][file] = action != closes
		return line(key, events[3*file+action])
	})
	return checkCost("--partial -s family.yaml app.log")
}
