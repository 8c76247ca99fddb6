//go:build linux

package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/alert"
)

// recipeVariables point every recipe at a stand-in.
func recipeVariables(url string) []string {
	variables := []string{"NTFY_TOPIC=shop", "PAGERDUTY_KEY=" + strings.Repeat("k", 32)}
	for service := range standIns {
		variables = append(variables, strings.ToUpper(service)+"_URL="+url)
	}
	return variables
}

// recipe loads a service's receiver from the manual, as it is printed there.
func recipe(t *testing.T, service, url string) alert.Receiver {
	manual, err := os.ReadFile(filepath.Join(root, "docs/alerts.md"))
	must(t, err)
	_, section, _ := strings.Cut(string(manual), "\n### "+service+"\n")
	for _, variable := range recipeVariables(url) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	path := filepath.Join(t.TempDir(), "riffle.yaml")
	must(t, os.WriteFile(path, []byte("specs: ['pack:sshd']\n"+block.FindStringSubmatch(section)[4]), 0o600))
	loaded, err := config.Load(path)
	must(t, err)
	r := loaded.Receivers[0]
	if !strings.HasPrefix(r.Sender.(alert.Webhook).URL, url) {
		t.Fatal("the recipe would not post to the stand-in")
	}
	return r
}

// filled returns a firing message and its resolved one, with a text wherever a log's can be.
func filled(text string) (firing, resolved *alert.Message) {
	now := time.Now()
	firing, resolved = alert.Trial(now), alert.TrialResolved(now)
	for _, m := range []*alert.Message{firing, resolved} {
		m.Reason, m.Text, m.Source = "why "+text, text, text
		m.Key, m.Fields = map[string]string{"k": text}, map[string]string{"f": text}
	}
	resolved.Recovery.Text, resolved.Recovery.Source = text, text
	return firing, resolved
}

func TestRecipes(t *testing.T) {
	const markup = "``` `*_~ <!channel> <@U1> @everyone <at>Ann</at> <https://a.test|b> [c](http://d.test) WWW.e.test " +
		"{{DATE(2001-01-01T00:00:00Z)}} &lt; \"}],\\ \n# f\r\x00\x1b\u202e\u2028"
	texts := []string{"", " ", markup, strings.Repeat(markup, 100), strings.Repeat("<", 100_000)}
	for _, character := range []string{"x", "&", `"`, "`", "\x01", "語", "😀"} {
		texts = append(texts, strings.Repeat(character, 10_000))
	}
	for service, standIn := range standIns {
		t.Run(service, func(t *testing.T) {
			taken := make(chan string, 1)
			server := serveHTTP(t, nil, func(w http.ResponseWriter, request *http.Request) {
				body, _ := io.ReadAll(request.Body)
				var v verdict
				v.require(request.Header.Get("Content-Type") == "application/json", "the content type is not JSON")
				shown := standIn(&v, body)
				if len(v.faults) > 0 {
					http.Error(w, "", http.StatusBadRequest)
					t.Errorf("%q in %.600s", v.faults, body)
					return
				}
				taken <- shown
			})
			r := recipe(t, service, server.URL)
			shows := func(m *alert.Message, parts ...string) {
				t.Helper()
				must(t, r.Try(t.Context(), m))
				shown := <-taken
				for _, part := range parts {
					if !strings.Contains(shown, part) {
						t.Errorf("%q is not in %.600q", part, shown)
					}
				}
			}

			firing, resolved := alert.Trial(time.Now()), alert.TrialResolved(time.Now())
			resolved.ID = firing.ID
			shows(firing, firing.Spec, firing.Severity, firing.Reason, firing.Text, "trial.log:2")
			if service == "PagerDuty" {
				shows(firing, "trigger riffle-"+firing.ID)
				shows(resolved, "resolve riffle-"+firing.ID)
			} else {
				shows(resolved, "resolved", resolved.Reason, resolved.Recovery.Text, "trial.log:3")
			}
			for _, severity := range alert.Severities {
				storm := alert.Trial(time.Now())
				storm.Count, storm.Severity, storm.At, storm.Spec = 1_000_000, severity, time.Time{}, strings.Repeat("s", 200)
				storm.Reason = "1,000,000 more violations, all in Riffle's log. The latest: " + strings.Repeat("x", 10_000)
				shows(storm, severity, "1,000,000 more violations", "x…")
			}
			for i, text := range texts {
				firing, resolved := filled(text)
				firing.Reason = fmt.Sprint("case ", i, firing.Reason)
				shows(firing, fmt.Sprint("case ", i))
				shows(resolved, "why")
			}
		})
	}
}
