//go:build linux

// Command bench measures Riffle beside mtail, SEC and ripgrep, checks that
// their verdicts agree, and prints the tables of docs/performance.md.
package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
)

var (
	runs  = flag.Int("runs", 9, "times to run each quick command; the median counts")
	quick = flag.Bool("quick", false, "leave out mtail, SEC and the log that is ten times as long")
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func main() {
	flag.Parse()
	dir, err := os.MkdirTemp("", "riffle-bench")
	check(err)
	defer os.RemoveAll(dir)
	build := exec.Command("go", "build", "-o", filepath.Join(dir, "riffle"), "riffle/daemon/cmd/riffle")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	check(build.Run())
	files, err := fs.Sub(rules, "rules")
	check(err)
	check(os.CopyFS(dir, files))
	check(os.Chdir(dir))

	fmt.Printf("%d cores, %s, %s\n\n", runtime.NumCPU(), runtime.GOARCH, runtime.Version())
	speed()
	fmt.Println("\n| Footprint | Measured | Target |\n|---|---|---|")
	memory()
	idle()
	latency()
}

// verdict says whether a target is met.
func verdict(target string, met bool) string {
	if met {
		return target + ": met"
	}
	return target + ": **missed**"
}
