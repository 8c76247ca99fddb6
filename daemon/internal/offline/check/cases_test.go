package check

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"riffle/daemon/internal/pipeline/shortcut/shortcuttest"
	"riffle/daemon/violation"
	"riffle/spec"
)

// The expected violations come from a model built on automata, and not on derivatives.
func TestCases(t *testing.T) {
	files, _ := filepath.Glob("testdata/cases/*.txtar")
	if len(files) == 0 {
		t.Fatal("there are no cases")
	}
	essence := func(v *violation.Violation) string {
		if v.Kind != "unexpected" {
			v.Event = ""
		}
		if v.Kind == "mismatch" || v.Kind == "rate" {
			v.Expected = nil
		}
		return fmt.Sprint(v.Line, v.Kind, v.Key, v.Expected, v.Event)
	}
	for _, file := range files {
		archive, err := txtar.ParseFile(file)
		must(t, err)
		s, err := spec.Parse(file, archive.Files[0].Data)
		must(t, err)
		var got, want []string
		for line := range strings.Lines(string(archive.Files[1].Data)) {
			var v violation.Violation
			must(t, json.Unmarshal([]byte(line), &v))
			want = append(want, essence(&v))
		}
		result := Run(t.Context(), Job{
			Specs:  []*spec.Spec{s},
			Logs:   []Log{{Name: "input.log", Reader: bytes.NewReader(archive.Files[2].Data)}},
			Report: func(v *violation.Violation) { got = append(got, essence(v)) },
		})
		must(t, errors.Join(result.Errors...))
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: got %q, want %q", file, got, want)
		}
	}
}

func TestNoShortcutChangesACase(t *testing.T) { shortcuttest.Repeat(t, "-test.run", "^TestCases$") }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
