//go:build linux

package main

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"riffle/daemon/violation"
	"riffle/sources/sourcetest"
)

// nginxConfig has each worker flush 5 seconds after the first line in its buffer. With reuseport, the connections are spread over the workers.
const nginxConfig = `
daemon off;
worker_processes 4;
pid nginx.pid;
error_log stderr;
events {}
http {
	client_body_temp_path tmp;
	fastcgi_temp_path tmp;
	proxy_temp_path tmp;
	scgi_temp_path tmp;
	uwsgi_temp_path tmp;
	log_format jobs '$msec k=$arg_k $arg_event';
	access_log app.log jobs buffer=256k flush=5s;
	server {
		listen %s reuseport;
		return 204;
	}
}
`

// nginxTimeout is shorter than the buffer's delay, so a job that straddles a flush has its answer written after its deadline.
const nginxTimeout = 4 * time.Second

// startNginx returns once it listens.
func (s *site) startNginx(program, address string) *process {
	s.put("nginx.conf", fmt.Sprintf(nginxConfig, address))
	p := s.spawn(program, "-p", s.dir, "-c", "nginx.conf", "-e", "stderr")
	// A master that is killed leaves its workers running.
	s.Cleanup(func() {
		_ = p.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		p.wait()
	})
	p.await("nginx to listen", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return p
}

// jobClient does one job after another. It keeps one connection, so one worker logs all its requests, in order.
// An http.Client would not do: on a busy machine it may make a new connection.
type jobClient struct {
	*site
	conn    net.Conn
	answers *bufio.Reader
	// job is the key that waits for its answer, or "", and began is just before its request.
	job   string
	began time.Time
	// slowJobs are those that a busy machine may really have made late.
	slowJobs []string
}

func (s *site) newJobClient(address string) *jobClient {
	conn, err := net.Dial("tcp", address)
	must(s, err)
	return &jobClient{site: s, conn: conn, answers: bufio.NewReader(conn)}
}

func (c *jobClient) send(key, event string) {
	_, err := fmt.Fprintf(c.conn, "GET /?k=%s&event=%s HTTP/1.1\r\nHost: localhost\r\n\r\n", key, event)
	must(c, err)
	response, err := http.ReadResponse(c.answers, nil)
	must(c, err)
	must(c, response.Body.Close())
}

func (c *jobClient) begin(key string) {
	c.job = key
	c.began = time.Now()
	c.send(key, "a")
}

func (c *jobClient) answer() {
	if c.job == "" {
		return
	}
	c.send(c.job, "b")
	if time.Since(c.began) > nginxTimeout/2 {
		c.slowJobs = append(c.slowJobs, c.job)
	}
	c.job = ""
}

func TestNginxWithBufferedLog(t *testing.T) {
	const (
		mostClients = 8
		jobTakes    = 500 * time.Millisecond
	)
	program := sourcetest.Need(t, "nginx")
	s := newSite(t, fmt.Sprintf("expect: a b\ntimeout: %s\n", nginxTimeout))
	address := freeAddress(t)
	daemon := s.start(follow)
	nginx := s.startNginx(program, address)

	// One client joins in each round, so that the workers flush at different moments.
	var clients []*jobClient
	jobs := 0
	pace := time.Tick(jobTakes)
	workUntil := func(what string, isDone func() bool) {
		daemon.await(what, func() bool {
			if len(clients) < mostClients {
				clients = append(clients, s.newJobClient(address))
			}
			for _, c := range clients {
				jobs++
				c.answer()
				c.begin(fmt.Sprint(jobs))
			}
			<-pace
			return isDone()
		})
	}
	// The stuck key's deadline comes after those of the jobs that straddle the first flush.
	workUntil("the first flush", func() bool { return s.read("app.log") != "" })
	clients[0].send("stuck", "a")
	workUntil("the stuck key's timeout", func() bool { return strings.Contains(daemon.stdout.String(), `"k":"stuck"`) })

	var slowJobs []string
	for _, c := range clients {
		c.answer()
		must(t, c.conn.Close())
		slowJobs = append(slowJobs, c.slowJobs...)
	}
	nginx.signal(syscall.SIGQUIT)
	nginx.exits(0)
	daemon.stop()
	checked := s.finish("check --json -s ab.yaml app.log", 1)

	for command, found := range map[string][]violation.Violation{"run": daemon.violations(), "check": checked.violations()} {
		var got []string
		for _, v := range found {
			if !slices.Contains(slowJobs, v.Key["k"]) {
				got = append(got, v.Kind+" "+v.Key["k"])
			}
		}
		if !slices.Equal(got, []string{"timeout stuck"}) {
			t.Errorf("among %d good jobs and a stuck one, %s reports %q", jobs, command, got)
		}
	}
}
