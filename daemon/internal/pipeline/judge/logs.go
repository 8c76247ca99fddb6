package judge

import (
	"regexp"
	"slices"
	"strings"

	"riffle/engine"
	"riffle/spec"
)

// rulesOf returns a spec's rules as its monitors get them.
func rulesOf(s *spec.Spec) engine.Rules {
	rules := s.Rules
	rules.LogOf = logOf
	if slices.Contains(s.Key, "source.name") {
		rules.LogOf = listenerOf // such a key cannot go on in another file
	}
	return rules
}

// date matches 2026-03-01 and 20260301 with any time after them, and a day of the week.
var date = regexp.MustCompile(`(?:19|20)\d\d[-_./]?[01]\d[-_./]?[0-3]\d(?:[-_.T]?\d+)*|\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b`)

// logOf returns what one_log takes for one log. Files whose names differ only in a date are, since a key goes on in the next day's file.
func logOf(source string) string {
	host, name := splitHost(listenerOf(source))
	return host + date.ReplaceAllLiteralString(name, "*")
}

// listenerOf makes one log of an otlp source's senders, since the listener has their gaps. It leaves other names as they are.
func listenerOf(source string) string {
	const listener = "otlp"
	if strings.HasPrefix(source, listener+"/") {
		return listener // a sender's name may have a colon
	}
	host, name := splitHost(source)
	if strings.HasPrefix(name, listener+"/") {
		return host + listener
	}
	return source
}

// splitHost leaves the colon with the host, which is "" outside a fleet.
func splitHost(source string) (host, name string) {
	end := strings.IndexByte(source, ':') + 1
	return source[:end], source[end:]
}
