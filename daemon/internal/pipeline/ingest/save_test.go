package ingest

import (
	"encoding/json"
	"os"
	"reflect"
	"testing"

	"riffle/spec"
)

func TestAStoredStreamKeepsItsCSVHeaders(t *testing.T) {
	data, err := os.ReadFile("testdata/stream-headers.json")
	if err != nil {
		t.Fatal(err)
	}
	var saved savedStream
	if err := json.Unmarshal(data, &saved); err != nil {
		t.Fatal(err)
	}
	want := spec.Headers{"orders": {Separator: ";", Names: []string{"time", "id", "msg"}}}
	if string(saved.Position) != "42" || !reflect.DeepEqual(saved.Headers, want) {
		t.Errorf("got %+v", saved)
	}
}
