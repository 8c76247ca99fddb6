//go:build linux

package main

import (
	"strings"
	"testing"
)

// The commands' own tests are in daemon/internal/cli. These need a shell's pipes and redirections.

func TestReportOfACompressedLogInAPipeHasEarlierLines(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	s.put("app.log.gz", string(compressed("gzip", []byte("k=1 a the first line\nk=1 c\n"))))
	s.spawn("sh", "-c", "cat app.log.gz | riffle check --html piped.html -s ab.yaml").exits(1)
	if !strings.Contains(s.read("piped.html"), "k=1 a the first line") {
		t.Error("the report lacks the key's first line")
	}
}

func TestReportIsNotWrittenOverTheOutput(t *testing.T) {
	p := newSite(t, "expect: a b\n").spawn("sh", "-c", "riffle check --html out.html -s ab.yaml app.log > out.html")
	p.exits(2)
	p.said("or has its output")
}
