//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAStuckKeyOfAPackOutlivesAnUpgrade(t *testing.T) { forEachRelease(t, upgradeWithAStuckKey) }

// The pack comes back with a new first event, which changes the numbers of all the others.
func upgradeWithAStuckKey(t *testing.T, release string) {
	s := newSite(t, "")
	const config = "state_dir: state\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [auth.log], from: start}]\nspecs: "
	s.put("upgrade.yaml", config+"['pack:sshd']\n")
	const accepted, opened = "Accepted password for ada from ::1", "pam_unix(sshd:session): session opened for user ada"
	s.add("auth.log", sshdLine(1, accepted), sshdLine(1, opened), sshdLine(2, accepted), sshdLine(2, opened))
	released := s.startRelease(release, "run -c upgrade.yaml")
	released.measures(`riffle_pending_keys{spec="sshd"} 2`)
	released.stop()

	pack, err := os.ReadFile(filepath.Join(root, "configs", "packs", "sshd.yaml"))
	must(t, err)
	edited := strings.Replace(string(pack), "\nevents:\n", "\nevents:\n  banned: {match: '^banned', ends: true}\n", 1)
	s.put("sshd.yaml", edited)
	s.put("upgrade.yaml", config+"[sshd.yaml]\n")
	p := s.start("run -c upgrade.yaml")
	p.measures(`riffle_pending_keys{spec="sshd"} 2`)
	s.add("auth.log", sshdLine(2, "pam_unix(sshd:session): session closed for user ada"))
	p.measures(`riffle_pending_keys{spec="sshd"} 1`)

	s.put("sshd.yaml", strings.Replace(edited, "\ntimeout: 30d", "\ntimeout: "+time.Millisecond.String(), 1))
	p.reload()
	p.await("the timeout", func() bool { return len(p.violations()) > 0 })
	v := p.violations()[0]
	isExact := slices.Contains(v.Expected, "closed") && !slices.Contains(v.Expected, "accepted")
	if v.Kind != "timeout" || v.Key["pid"] != "1" || len(v.Trace) != 2 || v.Event != "opened" || !strings.HasSuffix(v.Text, opened) || !isExact {
		t.Errorf("got %+v", v)
	}
}
