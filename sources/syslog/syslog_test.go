//go:build linux

package syslog

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func freePlace(t *testing.T, network string) string {
	if strings.HasPrefix(network, "unix") {
		dir, err := os.MkdirTemp("", "syslog") // a test's own folder can be too long for a socket
		must(t, err)
		t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
		return filepath.Join(dir, "socket")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// certificate adds a certificate for 127.0.0.1 to the options, and returns a client's settings.
func certificate(t *testing.T, options sourcetest.Options) *tls.Config {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	must(t, err)
	for option, block := range map[string]*pem.Block{"tls_cert": {Type: "CERTIFICATE", Bytes: server.Certificate().Raw}, "tls_key": {Type: "PRIVATE KEY", Bytes: key}} {
		options[option] = []string{filepath.Join(t.TempDir(), option)}
		must(t, os.WriteFile(options[option][0], pem.EncodeToMemory(block), 0o600))
	}
	client := &tls.Config{RootCAs: x509.NewCertPool()}
	client.RootCAs.AddCert(server.Certificate())
	return client
}

func TestContract(t *testing.T) {
	for _, network := range []string{"udp", "tcp", "tls", "unix", "unixgram"} {
		t.Run(network, func(t *testing.T) {
			sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
				place := freePlace(t, network)
				options := sourcetest.Options{"listen": {network + "://" + place}}
				dial := func() (net.Conn, error) { return net.Dial(network, place) }
				if network == "tls" {
					client := certificate(t, options)
					dial = func() (net.Conn, error) { return tls.Dial("tcp", place, client) }
				}
				return sourcetest.Subject{Type: "syslog", Options: options, Write: func(messages ...string) {
					conn, err := dial()
					must(t, err)
					defer conn.Close()
					for i, message := range messages {
						frame := "<13>Mar  1 10:00:00 web1 app[7]: " + message + "\n"
						if i%2 == 0 {
							frame = "<13>1 2026-03-01T10:00:00Z web1 app 7 - - " + message
						}
						if i%2 == 0 && network != "udp" && network != "unixgram" {
							frame = fmt.Sprint(len(frame), " ", frame)
						}
						_, err := io.WriteString(conn, frame)
						must(t, err)
					}
				}}
			})
		})
	}
}

var messages = map[string]string{
	"<86>Mar  1 10:00:00 web1 sshd[7]: opened":                                        "Mar  1 10:00:00 web1 sshd[7]: opened",
	"<86>Mar  1 10:00:00 sudo:   ada : TTY\x00":                                       "Mar  1 10:00:00 192.0.2.1 sudo:   ada : TTY",
	"<22>2026-03-01T10:00:00+01:00 mx postfix/submission/smtpd[7]:\xe9 \x1b[1mx":      "2026-03-01T10:00:00+01:00 mx postfix/submission/smtpd[7]: \xe9 x",
	"<86>1 2026-03-01T10:00:00.5+01:00 web1 sshd 7 - [origin ip=\"a\"] \ufeff opened": "2026-03-01T10:00:00.500000+01:00 web1 sshd[7]: opened",
	"<14>1 2026-03-01T10:00:00Z - - - - - two\nlines":                                 "2026-03-01T10:00:00.000000+00:00 192.0.2.1 two\nlines",
	"no header at all": " 192.0.2.1 no header at all",
}

func line(frame []byte) (text string, fields []sources.Field) {
	var b sources.Batch
	if m, _ := newParser().parse(frame, arrival{"192.0.2.1", time.Now()}); m != nil {
		m.AddTo(&b)
		return string(b.Lines[0]), b.Details[0].Fields
	}
	return "", nil
}

func TestClassicLine(t *testing.T) {
	for frame, want := range messages {
		if got, _ := line([]byte(frame)); !strings.HasSuffix(got, want) || got != want && want[0] != ' ' {
			t.Errorf("%q gives %q, want %q", frame, got, want)
		}
	}
	_, fields := line([]byte(`<86>1 - web1 sshd 7 ID1 [origin ip="a"] opened`))
	if got := fmt.Sprintf("%s", fields); got != "[{msgid ID1} {sd.origin.ip a} {peer 192.0.2.1} {message opened} {host web1} {app sshd} {pid 7} {severity info} {facility authpriv}]" {
		t.Error("fields:", got)
	}
}

func FuzzFrames(f *testing.F) {
	for frame := range messages {
		f.Add(frame + "\n" + fmt.Sprint(len(frame), " ", frame))
	}
	f.Fuzz(func(t *testing.T, input string) {
		const limit = 64
		r := bufio.NewReader(strings.NewReader(input))
		for range len(input) + 1 {
			frame, _, err := readFrame(r, limit)
			if text, _ := line(frame); len(frame) > limit || (text == "") != (strings.TrimRight(string(frame), "\r\n\x00") == "") {
				t.Fatalf("the frame %q gives %q", frame, text)
			}
			if err != nil {
				return
			}
		}
		t.Fatal("reading does not end")
	})
}

func start(t *testing.T, options sourcetest.Options) *sourcetest.Recorder {
	r := sourcetest.Start(t, sourcetest.New(t, "syslog", options), nil)
	r.Settle(0)
	return r
}

func TestLimits(t *testing.T) {
	place := freePlace(t, "tcp")
	r := start(t, sourcetest.Options{"listen": {"tcp://" + place}, "max_connections": {"1"}, "max_message": {"64"}})
	first, err := net.Dial("tcp", place)
	must(t, err)
	long := "<13>" + strings.Repeat("x", 100_000)
	_, err = fmt.Fprint(first, long, "\n", len(long), " ", long, long[:64], "\n", "99 <13>half")
	must(t, err)
	r.Settle(3)
	second, err := net.Dial("tcp", place)
	must(t, err)
	defer second.Close()
	r.Wait("a refusal", func(r sourcetest.Record) bool { return r.Dropped["too_many_connections"] == 1 })
	must(t, first.Close())
	if record := r.Wait("a half message", func(r sourcetest.Record) bool { return r.Dropped["half_message"] == 1 }); record.Dropped["cut"] != 2 || len(record.Lines) != 3 {
		t.Errorf("got %q, and dropped %v", record.Texts(), record.Dropped)
	}
}

func TestKernelDropsAreAGap(t *testing.T) {
	const sent = 30_000
	place := freePlace(t, "udp")
	r := start(t, sourcetest.Options{"listen": {"udp://" + place}})
	r.Pause(true)
	conn, err := net.Dial("udp", place)
	must(t, err)
	defer conn.Close()
	for range sent {
		_, err := io.WriteString(conn, "<13>app: "+strings.Repeat("x", 1000))
		must(t, err)
	}
	r.Pause(false)
	record := r.Wait("each datagram or its count", func(r sourcetest.Record) bool { return len(r.Lines)+r.Dropped["udp_overflow"] == sent })
	if len(record.Gaps) < 2 {
		t.Errorf("%d were dropped, with the gaps %q", record.Dropped["udp_overflow"], record.Gaps)
	}
}

func TestLogger(t *testing.T) {
	logger := sourcetest.Need(t, "logger")
	place, socket := freePlace(t, "tcp"), freePlace(t, "unixgram")
	r := start(t, sourcetest.Options{"listen": {"udp://" + place, "tcp://" + place, "unixgram://" + socket}})
	remote := "-n " + strings.Replace(place, ":", " -P ", 1)
	for i, flags := range []string{remote + " -d", remote + " -d --rfc3164", remote + " -T", remote + " -T --octet-count --rfc3164", "-u " + socket} {
		must(t, exec.Command(logger, append(strings.Fields(flags), "-t", "sshd", "--id=7", "session opened")...).Run())
		if got := r.Settle(i + 1).Lines[i]; !strings.HasSuffix(got.Text, " "+got.Fields["host"]+" sshd[7]: session opened") {
			t.Errorf("logger %s gives %q", flags, got.Text)
		}
	}
}

func TestRsyslog(t *testing.T) {
	rsyslogd, dir, place := sourcetest.Need(t, "rsyslogd"), t.TempDir(), freePlace(t, "tcp")
	r := start(t, sourcetest.Options{"listen": {"udp://" + place, "tcp://" + place}})
	host, port, _ := net.SplitHostPort(place)
	settings := fmt.Sprintf(`global(workDirectory=%q) module(load="imfile") ruleset(name="out") {`, dir)
	ways := []string{`protocol="udp"`, `protocol="tcp" template="RSYSLOG_ForwardFormat"`, `protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"`}
	for _, way := range ways {
		settings += fmt.Sprintf(` action(type="omfwd" target=%q port=%q %s)`, host, port, way)
	}
	settings += fmt.Sprintf("}\n"+`input(type="imfile" file="%s/in" tag="sshd[7]:" ruleset="out")`+"\n", dir)
	must(t, os.WriteFile(dir+"/conf", []byte(settings), 0o600))
	must(t, os.WriteFile(dir+"/in", []byte("session opened\n"), 0o600))
	cmd := exec.Command(rsyslogd, "-n", "-f", dir+"/conf", "-i", dir+"/pid")
	must(t, cmd.Start())
	defer func() {
		must(t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
	}()
	for _, got := range r.Settle(len(ways)).Lines {
		if !strings.HasSuffix(got.Text, " sshd[7]: session opened") {
			t.Errorf("got %q", got.Text)
		}
	}
}

func TestPython(t *testing.T) {
	const text = `{"id":17,"event":"close"}`
	const script = `import logging.handlers as h, logging, sys
for kind in h.socket.SOCK_DGRAM, h.socket.SOCK_STREAM:
    h.SysLogHandler((sys.argv[1], int(sys.argv[2])), socktype=kind).emit(logging.makeLogRecord({"msg": sys.argv[3]}))`
	python, place := sourcetest.Need(t, "python3"), freePlace(t, "tcp")
	r := start(t, sourcetest.Options{"listen": {"udp://" + place, "tcp://" + place}})
	host, port, _ := net.SplitHostPort(place)
	must(t, exec.Command(python, "-c", script, host, port, text).Run())
	record := r.Settle(2)
	for _, got := range record.Lines {
		if !strings.HasSuffix(got.Text, " 127.0.0.1 "+text) || record.Dropped["no_header"] > 0 {
			t.Errorf("got %q, and the counts %v", got.Text, record.Dropped)
		}
	}
}

func TestFaultsAreCountedAndJudged(t *testing.T) {
	place := freePlace(t, "tcp")
	r := start(t, sourcetest.Options{"listen": {"tcp://" + place}})
	conn, err := net.Dial("tcp", place)
	must(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, "raw text\n<13>1 2026-03-01T10:00:00Z web1\n")
	must(t, err)
	if counts := r.Settle(2).Dropped; counts["no_header"] != 1 || counts["bad_header"] != 1 {
		t.Errorf("the counts are %v", counts)
	}
}
