package main

import (
	"bytes"
	"compress/gzip"
	"flag"
	"path/filepath"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/rogpeppe/go-internal/testscript"
)

// root is the project's top folder.
var root, _ = filepath.Abs("../../..")

// testsAtOnce is the default of -parallel. The tests mostly wait for deadlines and leases, so the number of cores would be far too few.
const testsAtOnce = "14"

// The tests run this very binary as riffle, so -race and -cover reach into it.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", testsAtOnce) // it is a number
	testscript.Main(m, map[string]func(){"riffle": main})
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

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
