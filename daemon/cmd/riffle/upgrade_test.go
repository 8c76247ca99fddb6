//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"riffle/sources/sourcetest"
)

// These are the names of the earlier releases' programs, which make test builds.
const (
	firstRelease  = "riffle-v1"
	secondRelease = "riffle-v2"
)

// needRelease returns the path of one of those, which is in the project's bin or else on the PATH.
func needRelease(t testing.TB, release string) string {
	t.Helper()
	if built, err := exec.LookPath(filepath.Join(root, "bin", release)); err == nil {
		return built
	}
	return sourcetest.Need(t, release)
}

// startRelease is start for one of those.
func (s *site) startRelease(release, args string) *process {
	s.Helper()
	p := s.spawn(append([]string{needRelease(s, release)}, strings.Fields(args)...)...)
	p.said(`"msg":"ready"`)
	return p
}

// forEachRelease runs a parallel subtest for each earlier release.
func forEachRelease(t *testing.T, test func(t *testing.T, release string)) {
	t.Parallel()
	for _, release := range []string{firstRelease, secondRelease} {
		t.Run(release, func(t *testing.T) {
			needRelease(t, release)
			test(t, release)
		})
	}
}

// sshdLine is one that pack:sshd reads.
func sshdLine(pid int, text string) string { return now(fmt.Sprintf("web1 sshd[%d]: %s", pid, text)) }

func TestFleetIsUpgradedInAnyOrder(t *testing.T) { forEachRelease(t, upgradeFleetInAnyOrder) }

// The spec's key implies one_log, and the pack has changed since the first release. Each step leaves
// keys pending for the next, and the last worker must know them all.
func upgradeFleetInAnyOrder(t *testing.T, release string) {
	t.Parallel()
	for _, order := range []string{"worker forwarder", "forwarder worker", "worker back forwarder worker"} {
		t.Run(order, func(t *testing.T) {
			c := newCluster(newSite(t, ""), 1, nil)
			c.put("ab.yaml", strings.Replace(abSpec, "key: k", "key: [source.name, k]", 1)+"expect: a b\ntimeout: 1h\nwarmup: 1ms\n")
			c.configure("partitions: 2", "east")
			for _, name := range []string{"work.yaml", "east.yaml"} {
				c.put(name, strings.Replace(c.read(name), "[ab.yaml]", "[ab.yaml, 'pack:sshd']", 1))
			}
			c.put("east.log", "")
			worker, east := c.startRelease(release, "work -c work.yaml"), c.startRelease(release, "forward -c east.yaml")
			keys := 0
			leaveKeysPending := func() {
				keys++
				c.add("east.log", now(fmt.Sprint("k=", keys, " a")), sshdLine(keys, "Accepted password for ada from ::1"),
					sshdLine(keys, "pam_unix(sshd:session): session opened for user ada"))
				worker.measures(fmt.Sprint(`riffle_pending_keys{spec="ab"} `, keys))
				worker.measures(fmt.Sprint(`riffle_pending_keys{spec="sshd"} `, keys))
			}
			replaceWorker := func(next *process) {
				c.shares(2, worker, next)
				worker.stop()
				worker.reports()
				worker = next
				c.shares(2, worker)
			}
			leaveKeysPending()
			for step := range strings.FieldsSeq(order) {
				switch step {
				case "worker":
					replaceWorker(c.work())
				case "back":
					replaceWorker(c.startRelease(release, "work -c work.yaml"))
				default:
					east.stop()
					east = c.forward("east")
				}
				leaveKeysPending()
			}
			if release == firstRelease {
				worker.said("first release's form of a pack")
			}
			c.add("east.log", now("k=1 c"))
			if v := worker.reports("unexpected 1")[0]; len(v.Trace) != 2 {
				t.Errorf("the first key was not kept: %+v", v)
			}
		})
	}
}

func TestReleaseTakesOverAfterAGapInOneLog(t *testing.T) {
	forEachRelease(t, takeOverAfterAGapInOneLog)
}

// A gap in one log gives the checkpoint a window that the first release has no place for.
func takeOverAfterAGapInOneLog(t *testing.T, release string) {
	c := newCluster(newSite(t, ""), 1, nil)
	c.put("ab.yaml", strings.Replace(abSpec, "key: k", "key: [source.name, k]", 1)+"expect: a b c\nwarmup: 1h\n")
	c.configure("partitions: 1", "east")
	c.put("east.yaml", strings.Replace(c.read("east.yaml"), "from: start", "from: end", 1))
	c.add("east.log", dated(time.Now().Add(-time.Minute), "k=joined a"))
	worker := c.work()
	c.forward("east")
	c.add("east.log", now("k=1 a"))
	worker.measures(`riffle_pending_keys{spec="ab"} 1`)
	worker.stop()

	released := c.startRelease(release, "work -c work.yaml")
	c.add("east.log", now("k=joined b"), now("k=1 c"))
	released.reports("unexpected 1")
}
