//go:build linux

package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"runtime/pprof"
	"strings"
	"time"

	"github.com/google/pprof/profile"

	"riffle/daemon/internal/cli"
)

// writeProfile runs check on each of the speed table's logs for equally long, and writes the profile that guides the compiler.
func writeProfile(path string) {
	const each = 6 * time.Second
	orders.write("orders.log", lines)
	ordersJSON.write("orders.json", lines)
	sshd.write("sshd.log", lines)
	postfix.write("mail.log", lines)
	writeOtherSpecs("others", 49)
	jobs := []string{
		"-s orders.yaml orders.log", "-s orders-json.yaml orders.json", "-s orders-natural.yaml orders.log",
		"-s orders.yaml -s others orders.log", "-s pack:sshd sshd.log", "-s pack:postfix mail.log",
	}

	var samples bytes.Buffer
	check(pprof.StartCPUProfile(&samples))
	for _, job := range jobs {
		for began := time.Now(); time.Since(began) < each; {
			const foundViolations = 1
			var messages strings.Builder
			status := cli.Run(context.Background(), strings.Fields("check --json "+job), nil, io.Discard, &messages)
			if status != foundViolations {
				panic(job + ": " + messages.String())
			}
		}
	}
	pprof.StopCPUProfile()

	p, err := profile.Parse(&samples)
	check(err)
	var out bytes.Buffer
	check(withoutPaths(p).Write(&out))
	check(os.WriteFile(path, out.Bytes(), 0o644))
}

// withoutPaths leaves the functions' names and lines, which are all that the compiler reads.
func withoutPaths(p *profile.Profile) *profile.Profile {
	p.Mapping = nil
	for _, l := range p.Location {
		l.Mapping = nil
		l.Address = 0
	}
	for _, f := range p.Function {
		f.Filename = ""
	}
	return p.Compact()
}
