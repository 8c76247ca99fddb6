//go:build linux && (!race || heavy)

package main

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"riffle/sources/sourcetest"
)

func TestAPI(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 1h\n")
	p := s.start(follow)
	s.add("app.log", "2026-03-01T10:00:00Z k=1 a", "2026-03-01T10:00:01Z k=2 b")
	p.reports("unexpected 2")
	for path, want := range map[string]string{
		"/healthz":                  "200 ok",
		"/readyz":                   "200 ok",
		"/api/v1/status":            `200 .*"events":2,.*"pending":1,.*"unexpected":1.*"state":"reading"`,
		"/api/v1/violations":        `200 \[\{"id":.*"key":\{"k":"2"\}`,
		"/api/v1/pending?spec=ab":   `200 \[\{"spec":"ab","key":\{"k":"1"\},"status":"pending","expected":\["b"\].*"deadline":"2026-03-01T11:00:00Z"`,
		"/api/v1/pending?limit=0":   "400 .*limit",
		"/api/v1/key?spec=ab&key=2": `200 .*"status":"muted"`,
		"/api/v1/key?spec=ab&key=3": "404 .*not held",
		"/api/v1/key?spec=ab":       "400 .*key fields",
		"/api/v1/diagram?spec=ab":   "200 <svg",
		"/api/v1/diagram?spec=x":    "404",
	} {
		if code, body := p.get(path); !regexp.MustCompile("^" + want).MatchString(strconv.Itoa(code) + " " + body) {
			t.Errorf("%s: %d %s", path, code, body)
		}
	}
	if code, _ := p.get("/api/v1/status", "Host", "rebound.example"); code != http.StatusForbidden {
		t.Error("another host's name gets", code)
	}
}

func TestToken(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	expect := func(p *process, path, authorization string, want int) {
		if code, _ := p.get(path, "Authorization", authorization); code != want {
			t.Errorf("%s with %q gets %d, want %d", path, authorization, code, want)
		}
	}
	open := s.start("run -s ab.yaml --listen :0 app.log")
	s.env = []string{"RIFFLE_TOKEN=sesame"}
	guarded := s.start("run -s ab.yaml --listen :0 app.log")
	for _, path := range []string{"/", "/api/v1/violations"} {
		expect(open, path, "Bearer ", http.StatusForbidden)
		expect(guarded, path, "", http.StatusUnauthorized)
		expect(guarded, path, "Bearer sesam", http.StatusUnauthorized)
		expect(guarded, path, "Bearer sesame", http.StatusOK)
		expect(guarded, path, "Basic eDpzZXNhbWU=", http.StatusOK)
	}
	expect(open, "/metrics", "", http.StatusOK)
	expect(guarded, "/readyz", "", http.StatusOK)
}

func TestMetricsAndRules(t *testing.T) {
	promtool := sourcetest.Need(t, "promtool")
	s := newSite(t, "expect: a b\nmax_keys: 1\n")
	p := s.alerting("{type: exec, command: ['true']}")
	s.add("app.log", "k=secret1 a", "k=secret2 a", "k=secret3 b")
	p.measures(`riffle_violations_total{kind="unexpected",spec="ab"} 1`)
	p.measures(`riffle_evictions_total{spec="ab"} 2`)
	_, metrics := p.get("/metrics")
	if strings.Contains(metrics, "secret") {
		t.Error("a key is in the metrics")
	}
	rules, err := os.ReadFile(filepath.Join(root, "configs/prometheus/rules.yaml"))
	must(t, err)
	for _, name := range regexp.MustCompile(`riffle_\w+`).FindAllString(string(rules), -1) {
		if !strings.Contains(metrics, "\n"+name) {
			t.Errorf("the rules use %s, which is no metric", name)
		}
	}
	for _, args := range []string{"check metrics", "test rules rules_test.yaml"} {
		cmd := exec.Command(promtool, strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = filepath.Join(root, "configs/prometheus"), strings.NewReader(metrics)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}

// browser returns a tab in real Chromium. Whatever the page throws, or its policy refuses, fails the test.
func browser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(sourcetest.Need(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(patience))
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		if thrown, is := event.(*runtime.EventExceptionThrown); is {
			t.Error("the page threw", thrown.ExceptionDetails)
		} else if logged, is := event.(*log.EventEntryAdded); is && logged.Entry.Source == log.EntrySourceSecurity {
			t.Error(logged.Entry.Text)
		}
	}))
	t.Cleanup(cancel)
	return ctx
}

func TestPage(t *testing.T) {
	const markup = `<img/src=x/onerror=document.title='pwned'><b/id=injected>`
	s := newSite(t, "expect: a b\ntimeout: 1h\n")
	p, tab := s.start(keep), browser(t)
	holds := func(condition string) {
		t.Helper()
		eventually(t, condition, func() bool {
			is, err := chromedp.Run(tab, chromedp.Evaluate[bool]("Boolean("+condition+")"))
			must(t, err)
			return is
		})
	}
	shows := func(id, text string) {
		t.Helper()
		holds("document.getElementById('" + id + "').innerText.includes(`" + text + "`)")
	}
	must(t, chromedp.Do(tab, chromedp.Navigate(p.url("/"))))
	shows("state", "watching")
	shows("sources", "reading")
	holds("document.querySelector('#specs img').naturalWidth > 100")

	s.add("app.log", now("k="+markup+" b <script>document.title='pwned'</script>"), now("k=<i>17</i> a"))
	shows("violations", "k="+markup+": b came")
	shows("pending", "k=<i>17</i>")
	must(t, chromedp.Do(tab, chromedp.Click(chromedp.CSS("summary")), chromedp.SendKeys(chromedp.CSS("input"), "<i>17</i>"), chromedp.Click(chromedp.CSS("button"))))
	shows("found", "Next: b")
	s.add("app.log", now("k=2 b"))
	shows("violations", "k=2: b came")
	shows("violations", "<script>document.title='pwned'</script>") // the opened one has stayed open
	holds("document.title === 'Riffle' && !document.querySelector('#injected, main i, main script')")

	for scheme, colour := range map[string]string{"light": "rgb(243, 245, 248)", "dark": "rgb(15, 19, 24)"} {
		_, err := chromedp.Call(tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
		must(t, err)
		holds("getComputedStyle(document.body).backgroundColor === '" + colour + "'")
	}
	p.stop()
	shows("state", "cannot reach")
}
