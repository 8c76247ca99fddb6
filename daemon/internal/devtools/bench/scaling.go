//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"
)

// cost is the processor time and the peak memory of one run of Riffle.
type cost struct {
	cpu  time.Duration
	peak int
}

func (c cost) String() string { return fmt.Sprintf("%.2f s, %d MB", c.cpu.Seconds(), c.peak/1e6) }

// dimension is one way in which a job can grow.
type dimension struct {
	name  string
	usual int
	// measure runs a job of a size, in an empty working directory.
	measure func(size int) cost
}

// scaling measures the dimensions whose names fit a pattern, at their usual size and at ten times that.
func scaling(wanted *regexp.Regexp) {
	// Ten would be exactly linear. The rest is room for caches and noise.
	const mostGrowth = 15
	fmt.Println("| Dimension | Usual size | Processor time and peak memory | At ten times the size | Growth of the time |\n|---|---|---|---|---|")
	for _, d := range dimensions {
		if !wanted.MatchString(d.name) {
			continue
		}
		usual := d.measureAt(d.usual)
		tenfold := d.measureAt(10 * d.usual)
		growth := float64(tenfold.cpu) / float64(usual.cpu)
		fmt.Printf("| %s | %d | %v | %v | %.1f× (%s) |\n", d.name, d.usual, usual, tenfold, growth, verdict("linear", growth <= mostGrowth))
	}
}

func (d dimension) measureAt(size int) cost {
	check(os.Mkdir("job", 0o755))
	check(os.Chdir("job"))
	check(os.Symlink("../riffle", "riffle"))
	write("pair.yaml", pairSpec)
	spent := d.measure(size)
	check(os.Chdir(".."))
	check(os.RemoveAll("job"))
	return spent
}

func write(path, text string) { check(os.WriteFile(path, []byte(text), 0o644)) }

// checkCost runs check on logs that must have no violation.
func checkCost(args string) cost {
	// A child's peak memory would otherwise begin at that of this process.
	timed := exec.Command("time", strings.Fields("-o spent -f %M ./riffle check "+args)...)
	out, err := timed.CombinedOutput()
	if err != nil {
		panic(fmt.Sprintf("riffle check %s: %v (time is a Debian package)\n%s", args, err, out))
	}
	spent, err := os.ReadFile("spent")
	check(err)
	return cost{timed.ProcessState.UserTime() + timed.ProcessState.SystemTime(), 1024 * number(`(\d+)`)(string(spent))}
}

// writeLog makes app.log of so many pieces of text.
func writeLog(count int, text func(i int) string) {
	create("app.log", func(w *bufio.Writer) {
		for i := range count {
			fmt.Fprint(w, text(i))
		}
	})
}
