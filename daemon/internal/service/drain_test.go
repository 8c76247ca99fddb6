//go:build linux

package service

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"riffle/daemon/internal/config"
)

// stopper has the logs written once the role is ready, and stops the daemon before it can notice them.
type stopper struct {
	*standalone
	writeAndStop func()
}

func (s stopper) Ready() bool {
	isReady := s.standalone.Ready()
	if isReady {
		s.writeAndStop()
	}
	return isReady
}

func TestStopReadsWhatWasWritten(t *testing.T) {
	const (
		files   = "sources: [{type: file, paths: ['*.log']}]\n"
		records = "sources: [{type: file, paths: ['*.log'], multiline: '^id', multiline_flush: 1h}]\n"
		pipe    = `sources: [{type: exec, command: [sh, -c, 'printf "id=1 bad\nid=2 bad"; : >written; exec sleep 1000']}]` + "\n"
		kept    = "state_dir: state\n"
	)
	backlog := strings.Repeat("id=0 nothing\n", 200_000)
	for name, c := range map[string]struct {
		config, spec, log string
		want              int
	}{
		"new file":         {kept + files, "", backlog + "id=1 bad\n", 1},
		"half line, kept":  {kept + files, "", "id=1 bad\nid=2 bad", 1},
		"half line":        {files, "", "id=1 bad\nid=2 bad", 2},
		"record, kept":     {kept + records, "", "id=1\n bad\n", 0},
		"record":           {records, "", "id=1\n ba\n bad", 1},
		"temporary state":  {kept + "temporary_state: true\n" + files, "reorder: 1h\n", "id=1 bad\nid=2 bad", 2},
		"reordering, kept": {kept + files, "reorder: 1h\n", "id=1 bad\n", 0},
		"pipe":             {pipe, "", "", 2},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			write := func(name, text string) {
				if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
					t.Error(err)
				}
			}
			write("s.yaml", "key: id\nevents: {bad: {match: '(?s)id=(?P<id>\\d).*bad', forbidden: true}}\n"+c.spec)
			write("riffle.yaml", "specs: [s.yaml]\n"+c.config)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var out bytes.Buffer
			s := Service{Stdout: &out, Stderr: t.Output(), Load: func() (*config.Config, error) { return config.Load(filepath.Join(dir, "riffle.yaml")) }}
			s.Start = func(env *Env, loaded *config.Config) (Role, error) {
				role, err := StartStandalone(env, loaded)
				if err != nil {
					return nil, err
				}
				return stopper{role.(*standalone), func() {
					for c.config == pipe && !exists(filepath.Join(dir, "written")) {
						runtime.Gosched()
					}
					write("app.log", c.log)
					cancel()
				}}, nil
			}
			if err := s.Run(ctx); err != nil || strings.Count(out.String(), "\n") != c.want {
				t.Errorf("wanted %d violations, got %q and the error %v", c.want, &out, err)
			}
		})
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
