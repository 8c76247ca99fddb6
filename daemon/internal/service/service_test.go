//go:build linux

package service

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"riffle/daemon/internal/config"
	_ "riffle/sources/exec"
	_ "riffle/sources/file"
	_ "riffle/sources/syslog"
)

func TestNothingOutlivesRun(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreAnyFunction("github.com/nxadm/tail/watch.(*InotifyTracker).run"),
		goleak.IgnoreAnyFunction("github.com/fsnotify/fsnotify.(*Watcher).readEvents"))
	dir := t.TempDir()
	for name, text := range map[string]string{
		"app.log": "b\n", "ab.yaml": "events: {a: a, b: b}\nexpect: a b\n",
		"riffle.yaml": "specs: [ab.yaml]\nstate_dir: state\nlisten: 127.0.0.1:0\nalerts: [{type: exec, command: ['false']}]\n" +
			"sources: [{type: file, paths: [app.log], from: start}, {type: exec, command: [sleep, '1000']}, {type: syslog, listen: 'tcp://127.0.0.1:0'}]\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	r, w := io.Pipe()
	var line string
	go func() {
		defer cancel()
		line, _ = bufio.NewReader(r).ReadString('\n')
	}()
	s := Service{Start: StartStandalone, Stdout: w, Stderr: t.Output(), Load: func() (*config.Config, error) { return config.Load(filepath.Join(dir, "riffle.yaml")) }}
	if err := s.Run(ctx); err != nil || !strings.Contains(line, `"kind":"unexpected"`) {
		t.Errorf("got %q, and the error %v", line, err)
	}
}
