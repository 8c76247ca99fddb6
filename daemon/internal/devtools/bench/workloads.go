//go:build linux

package main

import (
	"bufio"
	"embed"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"time"
)

//go:embed rules
var rules embed.FS

// script is one key's messages. Each is a format for a number.
type script struct {
	key      string
	messages []string
}

// workload is a log of overlapping keys, half of whose lines are other traffic.
type workload struct {
	// begin returns a new key's script, with a fault in it or not.
	begin func(r *rand.Rand, faulty bool) script
	noise []string
	line  func(w *bufio.Writer, at time.Time, worker int, key, message string)
}

const openKeys = 10_000

// write returns the number of faults: one key in a thousand has one.
func (l workload) write(path string, lines int) (faults int) {
	r := rand.New(rand.NewPCG(1, 2))
	at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	create(path, func(w *bufio.Writer) {
		var open []script
		for n := 0; n < lines || len(open) > 0; n++ {
			key := ""
			message := l.noise[r.IntN(len(l.noise))]
			if r.IntN(2) == 0 {
				i := len(open)
				if n < lines && i < openKeys {
					faulty := r.IntN(1000) == 0
					open = append(open, l.begin(r, faulty))
					if faulty {
						faults++
					}
				} else {
					i = r.IntN(i)
				}
				key = open[i].key
				message = open[i].messages[0]
				open[i].messages = open[i].messages[1:]
				if len(open[i].messages) == 0 {
					open[i] = open[len(open)-1]
					open = open[:len(open)-1]
				}
			}
			l.line(w, at.Add(time.Duration(n/10)*time.Millisecond), r.IntN(32), key, fmt.Sprintf(message, r.IntN(100_000)))
		}
	})
	return faults
}

func create(path string, fill func(*bufio.Writer)) {
	f, err := os.Create(path)
	check(err)
	w := bufio.NewWriterSize(f, 1<<20)
	fill(w)
	check(w.Flush())
	check(f.Sync()) // or writing it back would compete with what is measured
	check(f.Close())
}

const millis = "2006-01-02T15:04:05.000Z"

var orders = workload{
	begin: func(r *rand.Rand, faulty bool) script {
		middle := []string{"stock reserved warehouse=%d sku=KX-2210 quantity=3", "payment captured amount=%d.99 currency=EUR provider=card"}
		if faulty {
			middle = middle[:1]
		} else if r.IntN(2) == 0 {
			middle[0], middle[1] = middle[1], middle[0]
		}
		messages := append([]string{"order received customer=%d items=3 channel=web"}, middle...)
		return script{fmt.Sprintf("%016x", r.Uint64()), append(messages, "parcel shipped carrier=post tracking=RR%dDE")}
	},
	noise: []string{
		"GET /api/v2/catalog/items?page=%d status=200 bytes=5120 agent=Mozilla/5.0",
		"cache refresh finished entries=%d evicted=12 elapsed=31ms region=eu-west",
		"connection pool stats active=%d idle=4 waiting=0 database=orders-primary",
		"order=%016x address validated country=DE postcode=10115",
	},
	line: func(w *bufio.Writer, at time.Time, worker int, key, message string) {
		if key != "" {
			message = "order=" + key + " " + message
		}
		fmt.Fprintf(w, "%s INFO [worker-%d] %s\n", at.Format(millis), worker, message)
	},
}

var ordersJSON = workload{orders.begin, orders.noise, func(w *bufio.Writer, at time.Time, worker int, key, message string) {
	if key != "" {
		key = `,"order":"` + key + `"`
	}
	fmt.Fprintf(w, `{"ts":"%s","level":"info","worker":%d,"msg":"%s"%s}`+"\n", at.Format(millis), worker, message, key)
}}

var nextPID = 100_000

var sshd = workload{
	begin: func(_ *rand.Rand, faulty bool) script {
		nextPID++
		s := script{fmt.Sprint(nextPID), []string{
			"Accepted publickey for ada from 192.0.2.1 port %d ssh2: ED25519 SHA256:" + strings.Repeat("k", 43),
			"pam_unix(sshd:session): session opened for user ada(uid=%d) by (uid=0)", "pam_unix(sshd:session): session closed for user ada%d",
		}}
		if faulty {
			s.messages = s.messages[:2]
		}
		return s
	},
	noise: []string{"Received disconnect from 192.0.2.1 port %d:11: disconnected by user", "Invalid user admin from 198.51.100.7 port %d"},
	line: func(w *bufio.Writer, at time.Time, worker int, key, message string) {
		if key == "" {
			key = fmt.Sprint(worker)
		}
		fmt.Fprintf(w, "%s web1 sshd[%s]: %s\n", at.Format(time.Stamp), key, message)
	},
}

var postfix = workload{
	begin: func(r *rand.Rand, faulty bool) script {
		s := script{fmt.Sprintf("%011X", r.Uint64()>>20), []string{
			"smtpd client=unknown[192.0.2.%d]", "cleanup message-id=<%d@example.org>", "qmgr from=<ada@example.org>, size=%d, nrcpt=1 (queue active)",
			"smtp to=<ben@example.net>, relay=mx.example.net[192.0.2.9]:25, delay=0.2, delays=0.1/0/0/0.1, dsn=2.0.0, status=sent (250 queued as %d)",
			"qmgr removed",
		}}
		if faulty {
			s.messages = s.messages[:3]
		}
		return s
	},
	noise: []string{
		"smtpd connect from unknown[192.0.2.%d]",
		"smtpd disconnect from unknown[192.0.2.%d] ehlo=1 mail=1 rcpt=1 data=1 quit=1 commands=5",
	},
	line: func(w *bufio.Writer, at time.Time, worker int, key, message string) {
		service, message, _ := strings.Cut(message, " ")
		message, _, _ = strings.Cut(message, "%!")
		if key != "" { // "removed" has no place for the number
			message = key + ": " + message
		}
		fmt.Fprintf(w, "%s mx postfix/%s[%d]: %s\n", at.Format(time.Stamp), service, 1000+worker, message)
	},
}

// writePending writes lines of 120 bytes that each leave a key pending.
func writePending(path string, keys int) {
	r := rand.New(rand.NewPCG(1, 2))
	at := time.Now().UTC().Format(millis)
	create(path, func(w *bufio.Writer) {
		for range keys {
			message := fmt.Sprintf("order=%016x order received customer=%d items=3 channel=web", r.Uint64(), r.IntN(100_000))
			fmt.Fprintf(w, "%-119s\n", at+" INFO [worker-1] "+message)
		}
	})
}

// writeOtherSpecs writes specs for other programs' logs, which match nothing here.
func writeOtherSpecs(dir string, n int) {
	things := strings.Fields("job task lock lease upload backup session query build deploy")
	check(os.MkdirAll(dir, 0o755))
	for i := range n {
		thing := fmt.Sprint(things[i%len(things)], i/len(things))
		text := fmt.Sprintf("key: id\nevents:\n  began: '%s (?P<id>\\w+) (?:started|accepted)'\n"+
			"  ended: '%[1]s (?P<id>\\w+) .*(?:finished|failed)'\n", thing)
		if i%2 == 0 {
			text = fmt.Sprintf("prefix: '^\\S+ \\w+ \\[worker-\\d+\\] %s=(?P<id>\\w+) '\nkey: id\n"+
				"events: {began: '^started', ended: '^finished in \\d+'}\n", thing)
		}
		check(os.WriteFile(dir+"/"+thing+".yaml", []byte(text+"expect: began ended\ntimeout: 1h\n"), 0o644))
	}
}
