//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"riffle/sources/sourcetest"
)

func TestDefaultConfigurationSeesAReboot(t *testing.T) {
	sourcetest.Need(t, "journalctl")
	writer := sourcetest.Need(t, "systemd-journal-remote")
	s := newSite(t, "expect: a b\n")
	must(t, os.Mkdir(s.path("specs"), 0o755))
	must(t, os.Mkdir(s.path("journal"), 0o755))
	shipped, err := os.ReadFile(filepath.Join(root, "configs/riffle.yaml"))
	must(t, err)
	s.put("riffle.yaml", strings.NewReplacer(
		"state_dir: /var/lib/riffle", "state_dir: state\nlisten: 127.0.0.1:0",
		"- type: journald", "- {type: journald, directory: journal}",
		"/var/log/dpkg.log", "app.log",
	).Replace(string(shipped)))

	log := func(boot int, message string, fields ...string) {
		at := time.Now().UnixMicro()
		command := exec.Command(writer, "--output="+s.path("journal/system.journal"), "-")
		command.Stdin = strings.NewReader(fmt.Sprintf(
			"__REALTIME_TIMESTAMP=%d\n__MONOTONIC_TIMESTAMP=%[1]d\n_BOOT_ID=%032x\n_MACHINE_ID=%032x\n_HOSTNAME=web1\nMESSAGE=%s\n%s\n\n",
			at, boot, 1, message, strings.Join(fields, "\n")))
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
	}
	log(1, "Journal started", "SYSLOG_IDENTIFIER=systemd-journald", "_PID=200")
	p := s.start("run -c riffle.yaml")
	pending := func(keys int) {
		for _, pack := range []string{"sshd", "sudo", "systemd"} {
			p.measures(fmt.Sprintf(`riffle_pending_keys{spec=%q} %d`, pack, keys))
		}
	}

	log(1, "Accepted password for ada from 192.0.2.1 port 50000 ssh2", "SYSLOG_IDENTIFIER=sshd", "_PID=700")
	log(1, "pam_unix(sshd:session): session opened for user ada by (uid=0)", "SYSLOG_IDENTIFIER=sshd", "_PID=700")
	log(1, "pam_unix(sudo:session): session opened for user root by ada(uid=1000)", "SYSLOG_IDENTIFIER=sudo", "_PID=710")
	log(1, "Starting backup.service - Nightly backup...", "SYSLOG_IDENTIFIER=systemd", "_PID=1")
	pending(1)
	log(2, "Linux version 6.1.0 (builder@example.org)", "SYSLOG_IDENTIFIER=kernel", "_TRANSPORT=kernel")
	pending(0)
	p.reports()
}
