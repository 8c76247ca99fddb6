package main

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/rogpeppe/go-internal/testscript"
)

// root is the project's top folder.
var root, _ = filepath.Abs("../../..")

// The tests run this very binary as riffle, so -race and -cover reach into it.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"riffle": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			env.Setenv("TZ", "UTC")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "unescape": unescape, "compress": compress},
	})
}

// status CODE ARGS... runs riffle, and expects that exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := "0"
	if err := ts.Exec("riffle", args[1:]...); err != nil {
		got = err.Error()[len("exit status "):]
	}
	if got != args[0] {
		ts.Fatalf("exit status %s, want %s", got, args[0])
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
	out := compressed(args[0], []byte(ts.ReadFile(args[1])))
	if len(args) > 3 {
		size, err := strconv.Atoi(args[3])
		ts.Check(err)
		out = out[:size]
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), out, 0o600))
}

func compressed(format string, data []byte) []byte {
	if format == "zstd" {
		w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithEncoderLevel(zstd.SpeedFastest))
		return w.EncodeAll(data, nil)
	}
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // a buffer takes anything
	_ = w.Close()
	return out.Bytes()
}
