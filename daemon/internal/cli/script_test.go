package cli_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/rogpeppe/go-internal/testscript"

	_ "riffle/daemon" // the built-in sources
	"riffle/daemon/internal/cli"
)

func TestMain(m *testing.M) {
	time.Local = time.UTC
	m.Run()
}

// The scripts run their commands in this process. So they take turns, each with its own folder as the working directory.
func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../../..")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("EMPTY", "")
	testscript.RunT(inTurn{t}, testscript.Params{
		Dir: filepath.Join(root, "daemon/internal/cli/testdata/script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			env.T().(inTurn).Chdir(env.WorkDir)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "unescape": unescape, "compress": compress},
	})
}

// inTurn is a test whose scripts never run in parallel.
type inTurn struct{ *testing.T }

func (inTurn) Parallel()     {}
func (inTurn) Verbose() bool { return testing.Verbose() }

func (t inTurn) Run(name string, script func(testscript.T)) {
	t.T.Run(name, func(t *testing.T) { script(inTurn{t}) })
}

// status CODE ARGS... [< FILE] runs riffle, and expects that exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	var stdin io.Reader = strings.NewReader("")
	if at := slices.Index(args, "<"); at >= 0 {
		file, err := os.Open(args[at+1])
		ts.Check(err)
		defer file.Close()
		stdin = file
		args = args[:at]
	}
	got := cli.Run(context.Background(), args[1:], stdin, ts.Stdout(), ts.Stderr())
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// unescape FILE replaces Go escapes in a file, whose own line ends it drops.
func unescape(ts *testscript.TestScript, _ bool, args []string) {
	text, err := strconv.Unquote(`"` + string(bytes.ReplaceAll([]byte(ts.ReadFile(args[0])), []byte("\n"), nil)) + `"`)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o600))
}

// compress gzip|zstd FROM TO [BYTES] keeps only that many bytes, if they are given.
func compress(ts *testscript.TestScript, _ bool, args []string) {
	var out bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&out)
	var err error
	if args[0] == "zstd" {
		w, err = zstd.NewWriter(&out)
		ts.Check(err)
	}
	_, err = io.WriteString(w, ts.ReadFile(args[1]))
	ts.Check(errors.Join(err, w.Close()))
	if len(args) > 3 {
		size, err := strconv.Atoi(args[3])
		ts.Check(err)
		out.Truncate(size)
	}
	ts.Check(os.WriteFile(args[2], out.Bytes(), 0o600))
}
