package config

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/output/alert"
)

func (c *Config) addReceiver(o *options, checkSpecs bool) {
	const day, most = 24 * time.Hour, 100_000
	var r alert.Receiver
	r.Type, r.Name = kind(o, []string{"webhook", "alertmanager", "email", "exec"}, func(name string) bool {
		return slices.ContainsFunc(c.Receivers, func(other alert.Receiver) bool { return other.Name == name || other.Name == name+"#1" })
	})
	r.Specs = c.specNames(o, checkSpecs)
	r.MinSeverity = o.OneOf("min_severity", alert.Severities...)
	r.Burst = o.Int("burst", 20, 1, most)
	r.Capacity = o.Int("outbox", 1000, 1, most)
	r.Timeout = o.period("timeout", 10*time.Second, time.Millisecond, time.Hour)
	r.GiveUpAfter = o.period("give_up_after", day, time.Second, 365*day)
	r.SendResolved = o.Bool("send_resolved", false)
	var senders []alert.Sender
	switch r.Type {
	case "webhook":
		senders = append(senders, webhook(o, r.SendResolved))
	case "alertmanager":
		senders = alertmanagers(o)
	case "email":
		senders = emails(o, r.SendResolved, r.Timeout)
		r.Timeout = 0 // each step has its own limit
	case "exec":
		command := o.Texts("command")
		if len(command) == 0 || command[0] == "" {
			o.Fail("command", "an exec alert needs a command: a list of the program and its arguments")
		}
		senders = append(senders, alert.Exec{Command: command, Dir: o.folder})
	default:
		return
	}
	o.Close()
	for i, sender := range senders {
		one := r
		one.Sender = sender
		if len(senders) > 1 {
			one.Name = fmt.Sprint(r.Name, "#", i+1)
		}
		c.Receivers = append(c.Receivers, one)
	}
}

// checkURL does not quote the URL, which may be a secret.
func checkURL(o *options, key, text string) {
	if u, err := url.Parse(text); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		o.Fail(key, key+" must be given, and begin with http:// or https://")
	}
}

// template reads a template, and tries it on each kind of message that the
// receiver gets. It returns nil if there is neither a template nor a fallback.
func template(o *options, key, fallback, contentType string, resolves bool) *alert.Body {
	text := cmp.Or(o.Text(key, ""), fallback)
	if text == "" {
		return nil
	}
	body, err := alert.ParseBody(text, contentType)
	if err == nil && resolves {
		err = body.Check(alert.TrialResolved(time.Now()))
	}
	if err != nil {
		o.Fail(key, err.Error())
	}
	return body
}

func webhook(o *options, resolves bool) alert.Sender {
	address := o.Text("url", "")
	checkURL(o, "url", address)
	endpoint := readHTTPOptions(o).endpoint(address)
	return alert.Webhook{Endpoint: endpoint, Body: template(o, "body", "", endpoint.ContentType(), resolves)}
}

var labelName = regexp.MustCompile(`^[a-zA-Z_]\w*$`)

func alertmanagers(o *options) (senders []alert.Sender) {
	a := alert.Alertmanager{
		Labels:       o.pairs("labels"),
		ResolveAfter: o.period("resolve_after", 15*time.Minute, time.Second, 30*24*time.Hour),
		PerKey:       o.Bool("per_key", false),
	}
	for name := range a.Labels {
		if !labelName.MatchString(name) {
			o.Fail("labels", fmt.Sprintf("%q cannot name a label: use letters, digits and _", name))
		}
	}
	urls := o.Texts("urls")
	shared := readHTTPOptions(o)
	if len(urls) == 0 {
		checkURL(o, "urls", "")
	}
	for _, base := range urls {
		const path = "/api/v2/alerts"
		checkURL(o, "urls", base)
		if u, err := url.Parse(base); err == nil && !strings.HasSuffix(u.Path, path) {
			base = u.JoinPath(path).String()
		}
		a.Endpoint = shared.endpoint(base)
		senders = append(senders, a)
	}
	return senders
}
