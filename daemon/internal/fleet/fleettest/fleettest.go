// Package fleettest has what the tests of several of the fleet's packages need.
package fleettest

import (
	"encoding/base64"
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"riffle/daemon/internal/pipeline/order"
)

// RecordOf returns an item as it is sent and stored.
func RecordOf(it order.Item) *order.Record {
	var r order.Record
	it.Encode(&r)
	return &r
}

// Released returns a value as the first release stored it. It is for the packages beside this one.
func Released(t testing.TB, name string) []byte {
	t.Helper()
	archive, err := txtar.ParseFile("../testdata/fleet-v1.txtar")
	if err != nil {
		t.Fatal(err)
	}
	at := slices.IndexFunc(archive.Files, func(f txtar.File) bool { return f.Name == name })
	data, err := base64.StdEncoding.DecodeString(string(archive.Files[at].Data))
	if err != nil {
		t.Fatal(err)
	}
	return data
}
