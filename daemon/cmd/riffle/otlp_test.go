//go:build linux

package main

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// otlpRecords makes one service's ResourceLogs, with a record for each text.
func otlpRecords(service string, at time.Time, texts ...string) string {
	var records []string
	for _, text := range texts {
		records = append(records, fmt.Sprintf(`{"timeUnixNano":"%d","body":{"stringValue":%q}}`, at.UnixNano(), text))
	}
	return fmt.Sprintf(`{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":%q}}]},"scopeLogs":[{"logRecords":[%s]}]}`,
		service, strings.Join(records, ","))
}

// export sends one request, and expects it to be acknowledged.
func (s *site) export(address string, resourceLogs ...string) {
	s.Helper()
	if status := s.tryExport(address, resourceLogs...); status != http.StatusOK {
		s.Fatal("the request got", status)
	}
}

func (s *site) tryExport(address string, resourceLogs ...string) (status int) {
	s.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	body := `{"resourceLogs":[` + strings.Join(resourceLogs, ",") + `]}`
	response, err := client.Post("http://"+address+"/v1/logs", "application/json", strings.NewReader(body))
	must(s, err)
	defer response.Body.Close()
	return response.StatusCode
}

// receive writes riffle.yaml with an otlp source, and returns its address.
func (s *site) receive(settings, options string) string {
	address := freeAddress(s)
	s.put("riffle.yaml", fmt.Sprintf("specs: [ab.yaml]\nlisten: 127.0.0.1:0\n%s\nsources: [{type: otlp, listen: %q, %s}]\n", settings, address, options))
	return address
}

func TestOTLPCountsAResendOnceAcrossReloads(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{"with state": "state_dir: state", "without state": ""} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "expect: a b\n")
			address := s.receive(settings, "")
			p := s.start("run -c riffle.yaml")
			first := otlpRecords("shop", time.Now(), "k=1 a")
			s.export(address, first)
			p.reload()
			s.export(address, first)
			address = s.receive(settings, "max_line: 1000")
			p.reload()
			s.export(address, first)
			s.export(address, otlpRecords("shop", time.Now(), "k=1 b", "k=2 b"))
			if v := p.reports("unexpected 2")[0]; v.Source != "otlp/shop" || v.Line != 0 {
				t.Errorf("it is said to be at %s:%d", v.Source, v.Line)
			}
			p.stop()
		})
	}
}

func TestOTLPMergesTheServicesOfARequestByTime(t *testing.T) {
	s := newSite(t, "expect: a b c\n")
	address := s.receive("", "")
	p := s.start("run -c riffle.yaml")
	for key := range 20 {
		at := time.Now().Add(-2 * time.Millisecond)
		step := func(service string, n time.Duration, event string) string {
			return otlpRecords(service, at.Add(n*time.Microsecond), fmt.Sprintf("k=%d %s", key, event))
		}
		s.export(address, step("shop", 3, "c"), step("bank", 2, "b"), step("shop", 1, "a"))
	}
	s.export(address, otlpRecords("shop", time.Now(), "k=last b"))
	p.reports("unexpected last")
}

func TestOTLPReordersServicesWithDifferentDelays(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 1s\nreorder: 3s\n")
	address := s.receive("", "")
	p := s.start("run -c riffle.yaml")
	began := time.Now()
	s.export(address, otlpRecords("quick", began, "k=2 a", "k=stuck a"))
	s.export(address, otlpRecords("quick", began.Add(2*time.Millisecond), "k=1 b"))
	outlast(t, began.Add(1200*time.Millisecond))
	s.export(address, otlpRecords("slow", began.Add(time.Millisecond), "k=1 a", "k=2 b"))
	p.reports("timeout stuck")
}

func TestOTLPWaitsForRetriesAfterARestart(t *testing.T) {
	s := newSite(t, "expect: a b c\ntimeout: 2s\n")
	address := s.receive("state_dir: state", "retry_window: 4s")
	p := s.start("run -c riffle.yaml")
	began := time.Now()
	s.export(address, otlpRecords("shop", began, "k=1 a", "k=stuck a"), otlpRecords("bank", began, "hello"), otlpRecords("idle", began, "hello"))
	p.kill()
	outlast(t, began.Add(2200*time.Millisecond))

	// The shop is first to try again, and even gets to the present, before the bank sends the step between the shop's two.
	p = s.start("run -c riffle.yaml")
	p.saved()
	s.export(address, otlpRecords("shop", began.Add(200*time.Millisecond), "k=1 c"))
	s.export(address, otlpRecords("shop", time.Now(), "k=2 a", "k=2 b", "k=2 c"))
	s.export(address, otlpRecords("bank", began.Add(100*time.Millisecond), "k=1 b"))
	p.reports("timeout stuck")
	if strings.Contains(p.stderr.String(), "gap") {
		t.Error("the restart was taken for a gap")
	}
}

func TestOTLPWaitsForTheRetryOfARefusedRequest(t *testing.T) {
	const limit = 8 << 20
	s := newSite(t, "expect: a b\ntimeout: 2s\n")
	address := s.receive("", fmt.Sprintf("retry_window: 4s, max_request: %d", limit))
	p := s.start("run -c riffle.yaml")
	began := time.Now()
	s.export(address, otlpRecords("shop", began, "k=1 a", "k=stuck a"))
	// Two uploads that stop short of their ends take all the room.
	var uploads []net.Conn
	for range 2 {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		uploads = append(uploads, conn)
		const header = "POST /v1/logs HTTP/1.1\r\nHost: riffle\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
		_, err = fmt.Fprintf(conn, header+"%s", limit, make([]byte, limit-1))
		must(t, err)
	}
	eventually(t, "a refusal", func() bool { return s.tryExport(address) == http.StatusTooManyRequests })
	outlast(t, began.Add(2300*time.Millisecond))
	for _, conn := range uploads {
		must(t, conn.Close())
	}
	answer := otlpRecords("shop", began.Add(100*time.Millisecond), "k=1 b")
	eventually(t, "room", func() bool { return s.tryExport(address, answer) == http.StatusOK })
	p.reports("timeout stuck")
}
