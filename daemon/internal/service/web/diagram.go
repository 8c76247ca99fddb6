package web

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"riffle/engine"
	"riffle/spec"
)

// longestTrace is as many events as a violation or a key has in its trace.
const longestTrace = 8

func (s *Server) diagram(w http.ResponseWriter, r *http.Request) {
	var sp *spec.Spec
	var p *problem
	var picture string
	if err := s.visit(r.Context(), func(subject *Subject) { sp, p = subject.spec(r.URL.Query()) }); err != nil {
		p = &problem{http.StatusServiceUnavailable, err.Error()}
	}
	if p == nil {
		picture, p = draw(sp.Protocol, r.URL.Query())
	}
	if p != nil {
		http.Error(w, p.Error, p.code)
		return
	}
	// The picture has a style sheet of its own, and no log text.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; sandbox")
	w.Header().Set("Content-Type", "image/svg+xml")
	_, _ = io.WriteString(w, picture)
}

// draw marks what the query says of a key, and not the key as it is by now, so that a picture fits the text beside it.
func draw(protocol *engine.Protocol, query url.Values) (string, *problem) {
	if !query.Has("trace") && !query.Has("expected") && !query.Has("kind") {
		return protocol.SVG(), nil
	}
	names := func(parameter string) []string {
		return strings.FieldsFunc(query.Get(parameter), func(r rune) bool { return r == ',' })
	}
	marks := engine.Marks{Trace: names("trace"), Expected: names("expected"), Kind: engine.Kind(query.Get("kind"))}
	events := slices.Sorted(slices.Values(protocol.Events()))
	isUnknown := func(name string) bool {
		_, isKnown := slices.BinarySearch(events, name)
		return !isKnown
	}
	switch {
	case slices.ContainsFunc(slices.Concat(marks.Trace, marks.Expected), isUnknown):
		return "", &problem{http.StatusBadRequest, "trace and expected must name events of the spec, with commas between them"}
	case len(marks.Trace) > longestTrace:
		return "", &problem{http.StatusBadRequest, fmt.Sprintf("trace may have %d events", longestTrace)}
	case marks.Kind != "" && !slices.Contains(kinds, marks.Kind):
		return "", &problem{http.StatusBadRequest, fmt.Sprint("kind must be one of ", kinds)}
	}
	return protocol.MarkedSVG(marks), nil
}
