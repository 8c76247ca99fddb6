package template

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEvents(t *testing.T) {
	users := strings.Fields("ann bob cy dee eve fay gus hal ida")
	for name, c := range map[string]struct {
		// story gives a key's lines.
		story func(key int) []string
		want  []string
	}{
		"a name is no event": {
			func(key int) []string {
				return []string{"user " + users[key%9] + " logged in", "user " + users[key%9] + " logged out"}
			},
			[]string{`logged in\b`, `logged out\b`},
		},
		"a rare word is one": {
			func(key int) []string { return []string{"opened", []string{"closed", "aborted"}[key/97]} },
			[]string{`^aborted\b`, `^closed\b`, `^opened\b`},
		},
		"a thread is none": {
			func(key int) []string {
				return []string{fmt.Sprint("t", key%7, " lock taken"), fmt.Sprint("t", key*key%5, " lock freed")}
			},
			[]string{`lock freed`, `lock taken`},
		},
		"reasons are one event": {
			func(key int) []string {
				return []string{"started", "failed: " + []string{"disk full", "no route", "timeout"}[key%3]}
			},
			[]string{`^failed\b`, `^started\b`},
		},
		"names after one word": {
			func(key int) []string { return []string{"Started", "Rendered " + users[key%4] + "/show", "Completed"} },
			[]string{`^Completed\b`, `^Rendered\b`, `^Started\b`},
		},
		"outcomes that lead apart are two": {
			func(key int) []string {
				return [][]string{{"card payment accepted", "shipped"}, {"card payment declined", "cancelled"}}[key%2]
			},
			[]string{`^cancelled\b`, `^card payment accepted`, `^card payment declined`, `^shipped\b`},
		},
	} {
		var lines []Line
		for key := range 100 {
			for _, text := range c.story(key) {
				lines = append(lines, Line{Text: []byte(text), Key: key})
			}
		}
		var got []string
		for _, e := range Learn(lines) {
			got = append(got, e.Pattern)
		}
		slices.Sort(got)
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestNames(t *testing.T) {
	var words [][]string
	for _, text := range []string{"stock reserved", "session opened", "file opened", "NameSystem.addStoredBlock", "any", "event 5", "", ""} {
		words = append(words, strings.Fields(text))
	}
	want := strings.Fields("reserved session_opened file_opened add_stored_block any_2 event_5 line line_2")
	if got := Names(words); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
