//go:build linux

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// daemon is a riffle run.
type daemon struct {
	cmd    *exec.Cmd
	stdout *bufio.Scanner
}

// launchDaemon does not wait for the daemon to be ready. A backlog's violations may
// come before that, and the daemon would wait for them to be read.
func launchDaemon(args string) (d *daemon, ready <-chan bool) {
	cmd := exec.Command("./riffle", strings.Fields("run "+args)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	stdout, err := cmd.StdoutPipe()
	check(err)
	stderr, err := cmd.StderrPipe()
	check(err)
	check(cmd.Start())
	isReady := make(chan bool, 1)
	go func() {
		defer close(isReady)
		for said := bufio.NewScanner(stderr); said.Scan(); {
			if strings.Contains(said.Text(), `"msg":"ready"`) {
				isReady <- true
				break
			}
		}
		_, _ = io.Copy(io.Discard, stderr) // or its warnings would fill the pipe
	}()
	return &daemon{cmd, bufio.NewScanner(stdout)}, isReady
}

func startDaemon(args string) *daemon {
	d, ready := launchDaemon(args)
	if !<-ready {
		panic("riffle run " + args + " was never ready")
	}
	return d
}

func (d *daemon) stop() {
	check(d.cmd.Process.Signal(syscall.SIGTERM))
	for d.stdout.Scan() {
	}
	check(d.cmd.Wait())
}

// bytes reads VmRSS or VmHWM, the peak.
func (d *daemon) bytes(name string) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", d.cmd.Process.Pid))
	check(err)
	return 1024 * number(name+`:\s+(\d+)`)(string(status))
}

func (d *daemon) cpu() (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", d.cmd.Process.Pid))
	check(err)
	for _, thread := range threads {
		text, err := os.ReadFile(thread)
		check(err)
		total += time.Duration(number(`^(\d+)`)(string(text)))
	}
	return total
}

// provoke appends a violation, and waits for it.
func (d *daemon) provoke(path string, key int) {
	appendLine(path, time.Now(), fmt.Sprintf("order=%x parcel shipped carrier=post", key))
	d.await(1)
}

// finish stops the daemon, and returns what it cost. Stopping counts, since a short
// job would otherwise end before its first checkpoint, which a long one has to pay for.
func (d *daemon) finish() cost {
	peak := d.bytes("VmHWM")
	d.stop()
	return cost{d.cmd.ProcessState.UserTime() + d.cmd.ProcessState.SystemTime(), peak}
}

// await reads so many violations.
func (d *daemon) await(violations int) {
	for range violations {
		if !d.stdout.Scan() {
			panic("riffle run has ended")
		}
	}
}
