package merge_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/merge"
)

// Each fixture is of a log that is two hours west and has shown 5 seconds of lateness. It was stored at noon.
func TestStoredStreamsGoOn(t *testing.T) {
	for _, fixture := range []string{"stream-clocks.json", "stream-timelines.json"} {
		t.Run(fixture, func(t *testing.T) {
			var state merge.StreamState
			data, err := os.ReadFile("testdata/" + fixture)
			if err != nil || json.Unmarshal(data, &state) != nil {
				t.Fatal("the fixture cannot be read:", err)
			}
			r := newRig(t, live, "timeout: 10s")
			r.open("app").stream.Restore(state, r.now)
			r.now = noon.Add(time.Minute)
			// Only the stored offset can place these lines: the file's time says nothing while more are waiting.
			r.logs["app"].backlog(at("10:00:20", "k=1 a"))
			r.open("other").write(at("12:00:10", "k=2 a"), at("12:00:25", "k=1 b"), at("12:00:57", "k=3 a"))
			r.logs["app"].write(at("10:00:21", "k=2 b"), at("10:01:00", "idle"))
			r.wait(11 * time.Second)
			r.expect("timeout 2")
			r.wait(3 * time.Second)
			r.expect("timeout 2", "timeout 3")
		})
	}
}

func TestAStreamIsStoredAsItsFixtureIs(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	r.logs["app"].write(r.off(-2*time.Hour, "k=0 a"), r.off(-2*time.Hour-4*time.Second, "k=0 b"))
	got, _ := json.Marshal(r.logs["app"].stream.State())
	want, _ := os.ReadFile("testdata/stream-timelines.json")
	if string(got) != strings.TrimSpace(string(want)) {
		t.Errorf("got %s", got)
	}
}
