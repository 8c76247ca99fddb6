//go:build linux

package exec

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/goleak"

	"riffle/sources/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func fifo(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestContract(t *testing.T) {
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		path := fifo(t)
		w, err := os.OpenFile(path, os.O_RDWR, 0)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = w.Close() })
		return sourcetest.Subject{Type: "exec", Options: sourcetest.Options{"command": {"cat", path}}, Write: func(messages ...string) {
			if _, err := w.WriteString(strings.Join(messages, "\n") + "\n"); err != nil {
				t.Fatal(err)
			}
		}}
	})
}

func shell(t *testing.T, script string, args ...string) *sourcetest.Recorder {
	return sourcetest.Start(t, sourcetest.New(t, "exec", sourcetest.Options{"command": append([]string{"sh", "-c", script, "sh"}, args...)}), nil)
}

func TestFailureSaysWhy(t *testing.T) {
	r := shell(t, `printf 'a\nb'; echo "bad token $1" >&2; exit 3`, "secret-0123456789").Wait("the end", func(r sourcetest.Record) bool { return r.Ended })
	if got := strings.Join(r.Texts(), " "); got != "a b" || r.Err == nil || r.Err.Error() != `sh ended: exit status 3: "bad token ARGUMENT"` {
		t.Errorf("got %q and the error %v", got, r.Err)
	}
}

func TestChildrenEndWithIt(t *testing.T) {
	for name, script := range map[string]string{
		"stopped":          `(trap '' TERM; echo up; exec sleep 1000) 3>"$1" & wait`,
		"ended on its own": `exec 3>"$1"; sleep 1000 & echo up`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The pipe ends only once the grandchild, which holds it, has.
			path, ended := fifo(t), make(chan error)
			go func() {
				_, err := os.ReadFile(path)
				ended <- err
			}()
			r := shell(t, script, path)
			r.Wait("a line", func(r sourcetest.Record) bool { return len(r.Lines) == 1 })
			if name == "stopped" {
				r.Stop()
			}
			if err := <-ended; err != nil {
				t.Fatal(err)
			}
		})
	}
}
