//go:build linux

package main

import (
	"strings"
	"testing"
)

const rolesSpec = `
prefix: 'k=(?P<k>\S+) '
key: k
same: [user]
events:
  open: '^open (?P<user>\S+)'
  fork: {match: '^fork (?P<child>\S+)', alias: {k: child}}
  close: '^close (?P<user>\S+)'
  fail: {match: ^fail, rate: {max: 2, per: 1h}, severity: critical}
  boot: {prefix: 'kernel: ', match: ^up, scope: [], ends: true}
expect: open fork? close | fail
timeout: 30d
redact: ['secret\w*']
`

func TestRolesOutlastAKillAndAReload(t *testing.T) {
	s := newSite(t, "")
	s.put("ab.yaml", rolesSpec)
	p := s.start(keep)
	s.add("app.log", now("k=1 open secretA"), now("k=1 fork 2"), now("k=3 fail"), now("k=4 open ann"), now("k=0 close ann"))
	p.reports("unexpected 0")
	p.saved()
	p.kill()

	p = s.start(keep)
	s.add("app.log", now("k=3 fail"))
	s.put("ab.yaml", strings.Replace(rolesSpec, "30d", "5w", 1))
	p.reload()
	s.add("app.log", now("k=2 close secretB"), now("k=3 fail"), now("kernel: up"), now("k=4 close ann"))
	found := p.reports("mismatch 1", "rate 3", "unexpected 4")
	if m := found[0].Mismatch; m == nil || m.First.Line != 1 || m.FirstValue != "[redacted]" || found[1].Severity != "critical" {
		t.Errorf("got %+v and the severity %s", m, found[1].Severity)
	}
	p.stop()
	if strings.Contains(p.stdout.String()+s.read("state/state.db"), "secret") {
		t.Error("a secret was shown or stored")
	}
}
