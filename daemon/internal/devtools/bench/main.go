//go:build linux

// Command bench measures Riffle beside mtail, SEC and ripgrep, checks that
// their verdicts agree, measures how its costs grow, and prints the tables of docs/performance.md.
package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

var (
	runs   = flag.Int("runs", 21, "times to run each quick command; the median counts")
	quick  = flag.Bool("quick", false, "leave out mtail, SEC and the log that is ten times as long")
	tables = flag.String("tables", "speed,footprint,scaling", "the tables to measure")
	only   = flag.String("only", "", "a regular expression for the rows of the scaling table to measure")
	binary = flag.String("binary", "", "a riffle to measure, in place of one built from this tree")
	guide  = flag.String("profile", "", "a file to write a profile for the compiler to, in place of measuring")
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
	files, err := fs.Sub(rules, "rules")
	check(err)
	check(os.CopyFS(dir, files))
	if *guide != "" {
		path, err := filepath.Abs(*guide)
		check(err)
		check(os.Chdir(dir))
		writeProfile(path)
		return
	}
	provide(filepath.Join(dir, "riffle"))
	check(os.Chdir(dir))

	fmt.Printf("%d cores, %s, %s\n", runtime.NumCPU(), runtime.GOARCH, runtime.Version())
	for table := range strings.SplitSeq(*tables, ",") {
		fmt.Println()
		switch table {
		case "speed":
			speed()
		case "footprint":
			fmt.Println("| Footprint | Measured | Target |\n|---|---|---|")
			memory()
			idle()
			latency()
		case "scaling":
			scaling(regexp.MustCompile(*only))
		default:
			panic("there is no table " + table)
		}
	}
}

// provide puts the riffle to measure at a path.
func provide(path string) {
	if *binary != "" {
		given, err := filepath.Abs(*binary)
		check(err)
		check(os.Symlink(given, path))
		return
	}
	build := exec.Command("go", "build", "-o", path, "riffle/daemon/cmd/riffle")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	build.Stderr = os.Stderr
	check(build.Run())
}

// verdict says whether a target is met.
func verdict(target string, met bool) string {
	if met {
		return target + ": met"
	}
	return target + ": **missed**"
}
