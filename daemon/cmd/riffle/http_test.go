//go:build linux && (!race || heavy)

package main

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"riffle/sources/sourcetest"
)

// The routes and their guards are tested in daemon/internal/service/web.
func TestTokenComesFromTheEnvironment(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	s.env = []string{"RIFFLE_TOKEN=sesame"}
	p := s.start(follow)
	if code, _ := p.get("/api/v1/status"); code != http.StatusUnauthorized {
		t.Error("a request without the token gets", code)
	}
	if _, body := p.get("/api/v1/status", "Authorization", "Bearer sesame"); !strings.Contains(body, `"state":"reading"`) {
		t.Error("a request with the token gets", body)
	}
}

func TestMetricsAndRules(t *testing.T) {
	promtool := sourcetest.Need(t, "promtool")
	s := newSite(t, "expect: a b\nmax_keys: 1\n")
	p := s.alerting("{type: exec, command: ['true']}")
	s.add("app.log", "k=secret1 a", "k=secret2 a", "k=secret3 b")
	p.measures(`riffle_violations_total{kind="unexpected",spec="ab"} 1`)
	p.measures(`riffle_evictions_total{spec="ab"} 2`)
	_, metrics := p.get("/metrics")
	if strings.Contains(metrics, "secret") {
		t.Error("a key is in the metrics")
	}
	rules, err := os.ReadFile(filepath.Join(root, "configs/prometheus/rules.yaml"))
	must(t, err)
	for _, name := range regexp.MustCompile(`riffle_\w+`).FindAllString(string(rules), -1) {
		if !strings.Contains(metrics, "\n"+name) {
			t.Errorf("the rules use %s, which is no metric", name)
		}
	}
	// timeout_share.yaml needs both from the start, before any key has timed out or settled.
	p.measures(`riffle_violations_total{kind="timeout",spec="ab"} 0`)
	p.measures(`riffle_pending_seconds_count{spec="ab"} 0`)
	for _, args := range []string{"check metrics", "test rules rules_test.yaml timeout_share_test.yaml"} {
		cmd := exec.Command(promtool, strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = filepath.Join(root, "configs/prometheus"), strings.NewReader(metrics)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}
