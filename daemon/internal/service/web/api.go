package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// problem is an answer that is not the one asked for.
type problem struct {
	code  int
	Error string `json:"error"`
}

// keyStatus is one key's monitor.
type keyStatus struct {
	Spec string            `json:"spec"`
	Key  map[string]string `json:"key"`
	// Status is pending, settled or muted.
	Status   string            `json:"status"`
	Expected []string          `json:"expected"`
	Frontier []string          `json:"frontier"`
	Since    time.Time         `json:"since,omitzero"`
	Deadline time.Time         `json:"deadline,omitzero"`
	Text     string            `json:"text"`
	Fields   map[string]string `json:"fields"`
	Trace    []violation.Step  `json:"trace"`
}

// lastAt is the time of the key's last event, or zero if an edit of the spec has left it no trace.
func (k *keyStatus) lastAt() time.Time {
	if len(k.Trace) == 0 {
		return time.Time{}
	}
	return k.Trace[len(k.Trace)-1].At
}

// recentViolation is a violation, with how it has cleared if it has.
type recentViolation struct {
	*violation.Violation
	Recovery *overdue.Recovery `json:"recovery,omitempty"`
}

func (s *Server) api() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("/api/v1/status", answer(s, func(subject *Subject, _ url.Values) (*overview, *problem) {
		return subject.overview(), nil
	}))
	routes.Handle("/api/v1/violations", answer(s, (*Subject).violations))
	routes.Handle("/api/v1/recoveries", answer(s, func(subject *Subject, _ url.Values) ([]*overdue.Recovery, *problem) {
		return subject.Reporter.RecentRecoveries(), nil
	}))
	routes.Handle("/api/v1/pending", answer(s, (*Subject).pending))
	routes.Handle("/api/v1/unverified", answer(s, (*Subject).unverified))
	routes.Handle("/api/v1/key", answer(s, (*Subject).lookup))
	routes.HandleFunc("/api/v1/diagram", s.diagram)
	return routes
}

// answerable is what the API answers with.
type answerable interface {
	*overview | *keyStatus | []keyStatus | []recentViolation | []*overdue.Recovery
}

// answer encodes outside the daemon's goroutine, so find must return nothing that changes.
func answer[T answerable](s *Server, find func(*Subject, url.Values) (T, *problem)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var found T
		var p *problem
		err := s.visit(r.Context(), func(subject *Subject) { found, p = find(subject, r.URL.Query()) })
		if err != nil {
			p = &problem{http.StatusServiceUnavailable, err.Error()}
		}
		w.Header().Set("Content-Type", "application/json")
		// An error in writing means that the client has gone.
		if p != nil {
			w.WriteHeader(p.code)
			_ = json.NewEncoder(w).Encode(p)
		} else {
			_ = json.NewEncoder(w).Encode(found)
		}
	}
}

func (s *Subject) spec(query url.Values) (*spec.Spec, *problem) {
	at := slices.IndexFunc(s.Specs, func(sp *spec.Spec) bool { return sp.Name == query.Get("spec") })
	if at < 0 {
		return nil, &problem{http.StatusNotFound, "spec must name one of the specs"}
	}
	return s.Specs[at], nil
}

func (s *Subject) violations(url.Values) ([]recentViolation, *problem) {
	list := []recentViolation{}
	for _, v := range s.Reporter.Recent() {
		list = append(list, recentViolation{v, s.Reporter.RecoveryOf(v.ID)})
	}
	return list, nil
}

func describe(sp *spec.Spec, m *engine.Monitor) keyStatus {
	told := judge.Recount(sp, &m.History)
	return keyStatus{sp.Name, told.Key, m.Status, m.Expected, m.Frontier, m.Since.UTC(), m.Deadline.UTC(), told.Text, told.Fields, told.Trace}
}

// pending returns the keys that have waited longest for their next event.
func (s *Subject) pending(query url.Values) ([]keyStatus, *problem) {
	return s.listKeys(query, (*judge.Judge).Pending)
}

// unverified returns the keys that a gap excused, and that have not been heard of since.
func (s *Subject) unverified(query url.Values) ([]keyStatus, *problem) {
	return s.listKeys(query, (*judge.Judge).Unverified)
}

// listKeys puts the key with the earliest last event first.
func (s *Subject) listKeys(query url.Values, list func(j *judge.Judge, limit int) []engine.Monitor) ([]keyStatus, *problem) {
	const usual, most = 20, 1000
	limit, err := strconv.Atoi(query.Get("limit"))
	if !query.Has("limit") {
		limit = usual
	} else if err != nil || limit < 1 || limit > most {
		return nil, &problem{http.StatusBadRequest, fmt.Sprint("limit must be from 1 to ", most)}
	}
	if _, p := s.spec(query); p != nil && query.Has("spec") {
		return nil, p
	}
	keys := []keyStatus{}
	for _, j := range s.Judges {
		if !query.Has("spec") || j.Spec.Name == query.Get("spec") {
			for _, m := range list(j, limit) {
				keys = append(keys, describe(j.Spec, &m))
			}
		}
	}
	slices.SortStableFunc(keys, func(a, b keyStatus) int { return a.lastAt().Compare(b.lastAt()) })
	return keys[:min(limit, len(keys))], nil
}

func (s *Subject) lookup(query url.Values) (*keyStatus, *problem) {
	sp, p := s.spec(query)
	if p != nil {
		return nil, p
	}
	if len(query["key"]) != len(sp.Key) {
		return nil, &problem{http.StatusBadRequest, fmt.Sprintf("give key once for each of the spec's key fields: [%s]", strings.Join(sp.Key, ", "))}
	}
	for _, j := range s.Judges {
		if m, known := j.Lookup(sp.MakeKey(query["key"]...)); known && j.Spec.Name == sp.Name {
			found := describe(sp, &m)
			if len(m.Trace) == 0 { // a muted key that is hashed has nothing else to show
				for i, name := range sp.Key {
					m.Fields = append(m.Fields, engine.Field{Name: name, Value: sp.Redact([]byte(query["key"][i]))})
				}
				found.Key = describe(sp, &m).Key
			}
			return &found, nil
		}
	}
	text := "the key is not held: it has finished, has been forgotten or was never seen"
	if s.Command == "work" {
		text += ", or another worker has it"
	}
	return nil, &problem{http.StatusNotFound, text}
}
