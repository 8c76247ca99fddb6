package store

import (
	"math/rand/v2"
	"testing"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/fleettest"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/state/checkpoint"
)

// noise is text that does not compress.
func noise(size int) []byte {
	text := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text) // it never fails
	return text
}

func rewritten[D fleet.Document](data []byte) string {
	var value D
	if err := fleet.Decode(data, &value); err != nil {
		return err.Error()
	}
	return string(fleet.Encode(value))
}

var documents = map[string]func([]byte) string{
	"progress": rewritten[message.Progress], "manifest": rewritten[manifest], "roster": rewritten[savedRoster], "agreement": rewritten[agreement.Agreement],
}

func TestDocumentsOfFormat1(t *testing.T) {
	for name, rewrite := range documents {
		if data := fleettest.Released(t, name); rewrite(data) != string(data) {
			t.Errorf("got %s, want %s", rewrite(data), data)
		}
	}
}

func TestANewerBlobIsWaitedFor(t *testing.T) {
	if _, err := DecodeBlob([]byte{checkpoint.Version + 1}); !fleet.IsBehind(err) {
		t.Error("got", err)
	}
}

func FuzzStored(f *testing.F) {
	f.Add(fleettest.Released(f, "blob"))
	for name := range documents {
		f.Add(fleettest.Released(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, rewrite := range documents {
			rewrite(data)
		}
		_, _ = DecodeBlob(data) // it must not panic
		var changes checkpoint.Changes
		changes.Put("key", data)
		if got, err := DecodeBlob(encodeBlob(changes)); err != nil || string(got[0].Value) != string(data) || got[0].Value == nil {
			t.Errorf("a blob gives %q, and %v", got, err)
		}
	})
}
