//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const lines = 1_000_000

// entrant is a way to go through a log.
type entrant struct {
	name string
	// run returns the violations found, which must be the faults.
	run    func() int
	faults int
	// mostRuns, if not zero, is for a program that takes many seconds.
	mostRuns int
	times    []float64
}

func (e *entrant) seconds() float64 { return slices.Sorted(slices.Values(e.times))[len(e.times)/2] }

func command(count func(string) int, words ...string) func() int {
	return func() int {
		out, err := exec.Command(words[0], words[1:]...).CombinedOutput()
		if len(out) == 0 {
			panic(fmt.Sprintf("%s: %v (the Debian packages are mtail, sec and ripgrep)", words[0], err))
		}
		return count(string(out))
	}
}

func occurrences(text string) func(string) int {
	return func(out string) int { return strings.Count(out, text) }
}

func number(pattern string) func(string) int {
	return func(out string) int {
		n, err := strconv.Atoi(regexp.MustCompile(pattern).FindStringSubmatch(out)[1])
		check(err)
		return n
	}
}

const violationMark = `"msg":"violation"`

func checking(name string, faults int, args string) *entrant {
	return &entrant{name: name, faults: faults, run: command(occurrences(violationMark), strings.Fields("./riffle check --json "+args)...)}
}

// catchUp runs from the start of the process to its end, which is asked for once the log's last line is judged.
func catchUp() int {
	check(os.RemoveAll("state"))
	d, _ := launchDaemon("--from start --state-dir state -s orders.yaml marked.log")
	found := 0
	for d.stdout.Scan() && !strings.Contains(d.stdout.Text(), `"order":"e0f"`) {
		found++
	}
	d.stop()
	return found
}

func speed() {
	faults := orders.write("orders.log", lines)
	log, err := os.ReadFile("orders.log")
	check(err)
	create("marked.log", func(w *bufio.Writer) {
		fmt.Fprintf(w, "%s2026-01-01T00:02:00.000Z INFO [worker-1] order=e0f parcel shipped carrier=post\n", log)
	})
	writeOtherSpecs("others", 49)
	const events = `order=[0-9a-f]+ (order received|stock reserved|payment captured|parcel shipped)`
	var (
		text    = checking("`riffle check`", faults, "-s orders.yaml orders.log")
		live    = &entrant{name: "`riffle run`, catching up with checkpoints", faults: faults, run: catchUp}
		json    = checking("`check`, the log as JSON", ordersJSON.write("orders.json", lines), "-s orders-json.yaml orders.json")
		natural = checking("`check`, patterns as people write them", faults, "-s orders-natural.yaml orders.log")
		fifty   = checking("`check`, 50 specs of which one matches", faults, "-s orders.yaml -s others orders.log")
		logins  = checking("`check`, `pack:sshd` on an sshd log", sshd.write("sshd.log", lines), "-s pack:sshd sshd.log")
		mails   = checking("`check`, `pack:postfix` on a mail log", postfix.write("mail.log", lines), "-s pack:postfix mail.log")
		rg      = &entrant{name: "`rg -c`, which only counts the event lines", run: command(number(`(\d+)`), "rg", "-c", events, "orders.log")}
		mtail   = &entrant{name: "mtail", faults: faults, mostRuns: 3,
			run: command(number(`(?s)"Name": "violations".*?"Value": (\d+)`),
				strings.Fields("mtail --one_shot --port 0 --address 127.0.0.1 --log_dir . --progs orders.mtail --logs orders.log")...)}
		sec = &entrant{name: "SEC", faults: faults, mostRuns: 1,
			run: command(occurrences("violation "), strings.Fields("sec --conf=orders.sec --input=orders.log --notail --fromstart --debug=1")...)}
		long   = &entrant{}
		longRG = &entrant{}
	)
	rg.faults = len(regexp.MustCompile(events).FindAllIndex(log, -1))
	entrants := []*entrant{text, live, json, natural, fifty, logins, mails, rg}
	if !*quick {
		long = checking("`check`, ten times the lines", orders.write("long.log", 10*lines), "-s orders.yaml long.log")
		longRG = &entrant{name: "`rg -c`, ten times the lines", run: command(number(`(\d+)`), "rg", "-c", events, "long.log")}
		longRG.faults = longRG.run()
		entrants = append(entrants, long, longRG, mtail, sec)
	}
	// They take turns, so that a slow minute of the machine's is shared among them.
	for round := range *runs {
		for _, e := range entrants {
			if e.mostRuns > 0 && round%max(1, *runs/e.mostRuns) != 0 {
				continue
			}
			began := time.Now()
			found := e.run()
			if found != e.faults {
				panic(fmt.Sprintf("%s found %d, and there are %d", e.name, found, e.faults))
			}
			e.times = append(e.times, time.Since(began).Seconds())
		}
	}

	notes := map[*entrant][]string{}
	compare := func(e *entrant, a, b *entrant, what string, limit float64, atLeast bool) {
		if len(a.times) == 0 || len(b.times) == 0 {
			return
		}
		ratio := a.seconds() / b.seconds()
		word := "at most"
		if atLeast {
			word = "at least"
		}
		isMet := (ratio >= limit) == atLeast
		target := fmt.Sprint(word, " ", limit, "×")
		notes[e] = append(notes[e], fmt.Sprintf("%.2f× %s (%s)", ratio, what, verdict(target, isMet)))
	}
	compare(text, mtail, text, "mtail's speed", 25, true)
	compare(text, text, rg, "the time of `rg -c`", 1.2, false)
	compare(live, mtail, live, "mtail's speed", 15, true)
	compare(json, json, text, "the first row's time", 2, false)
	compare(natural, natural, text, "the first row's time", 3, false)
	compare(fifty, fifty, text, "the first row's time", 2, false)
	compare(long, long, text, "the first row's time", 11, false)
	compare(long, long, longRG, "the time of `rg -c`", 1.2, false)
	fmt.Printf("| %d lines, %d MB, %d faults | Seconds | Range | Against the target |\n|---|---|---|---|\n",
		strings.Count(string(log), "\n"), len(log)/1e6, faults)
	for _, e := range entrants {
		fmt.Printf("| %s | %.3f | %.2f–%.2f | %s |\n", e.name, e.seconds(), slices.Min(e.times), slices.Max(e.times), strings.Join(notes[e], "; "))
	}
}
