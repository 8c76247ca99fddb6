package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "riffle/daemon" // the built-in sources
	"riffle/daemon/internal/config"
)

const abSpec = "events: {a: a, b: b}\nexpect: a b\n"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFiles returns a new folder that has them.
func writeFiles(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, text := range files {
		path := filepath.Join(folder, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return folder
}

// load reads a configuration that has the specs ab and other, and these further keys.
func load(t *testing.T, keys string) (*config.Config, error) {
	folder := writeFiles(t, map[string]string{"ab.yaml": abSpec, "other.yaml": abSpec, "riffle.yaml": "specs: [ab.yaml, other.yaml]\n" + keys})
	return config.Load(filepath.Join(folder, "riffle.yaml"))
}

func mustLoad(t *testing.T, keys string) *config.Config {
	t.Helper()
	c, err := load(t, keys)
	must(t, err)
	return c
}

func TestVariables(t *testing.T) {
	t.Setenv("WORD", "sesame")
	t.Setenv("EMPTY", "")
	t.Setenv("NESTED", "${WORD}")
	for written, want := range map[string]string{
		"${WORD}-${WORD}":    "sesame-sesame",
		"${WORD:-fallback}":  "sesame",
		"${EMPTY:-fallback}": "fallback",
		"${UNSET:-fallback}": "fallback",
		"a${EMPTY}b":         "ab",
		"$${WORD}":           "${WORD}",
		"$WORD":              "$WORD",
		"${NESTED}":          "${WORD}",
	} {
		if got := mustLoad(t, "token: '"+written+"'").Token; got != want {
			t.Errorf("%s gives %q, want %q", written, got, want)
		}
	}
}

func TestMistakesHaveTheirPlace(t *testing.T) {
	for keys, want := range map[string]string{
		"token: '${UNSET}'":                   "2:8: the environment variable UNSET is not set",
		"token: '${OPEN'":                     "2:8: write a variable as",
		"listen: localhost:65536":             "2:9: cannot listen on",
		"sources: [{type: stdin, specs: []}]": "2:32: specs is empty",

		"sources: [{type: file, paths: ['']}]":                      "2:31: paths has an empty path",
		"sources: [{type: stdin, name: x}, {type: stdin, name: x}]": `2:55: the name "x" is taken`,
	} {
		if _, err := load(t, keys); !strings.Contains(fmt.Sprint(err), "riffle.yaml:"+want) {
			t.Errorf("%s gives %v, want %s", keys, err, want)
		}
	}
}

func TestPathsBeginAtTheConfiguration(t *testing.T) {
	c := mustLoad(t, "state_dir: state")
	if want := filepath.Join(filepath.Dir(c.File), "state"); c.StateDir != want {
		t.Errorf("got %s, want %s", c.StateDir, want)
	}
}

func TestSourcesAreNumberedAndFeedTheirSpecs(t *testing.T) {
	c := mustLoad(t, "sources: [{type: file, paths: [a.log], specs: [ab]}, {type: file, paths: [b.log], specs: [ab]}]")
	if c.Inputs[0].Name != "file" || c.Inputs[1].Name != "file-2" {
		t.Errorf("the sources are %s and %s", c.Inputs[0].Name, c.Inputs[1].Name)
	}
	if unfed := c.Unfed(); len(unfed) != 1 || unfed[0].Name != "other" {
		t.Error("the specs without a source are", unfed)
	}
}

// A reload restarts just the sources whose digests have changed.
func TestDigestFollowsMeaningAndNotSpelling(t *testing.T) {
	t.Setenv("LOG", "app.log")
	digest := func(source string) string { return mustLoad(t, "sources: ["+source+"]").Inputs[0].Digest }
	plain := digest("{type: file, paths: [/logs/app.log], from: start}")
	if digest("{from: 'start', paths: '/logs/${LOG}', type: file}") != plain {
		t.Error("another spelling has another digest")
	}
	if digest("{type: file, paths: [/logs/other.log], from: start}") == plain {
		t.Error("another path has the same digest")
	}
}

func TestFolderOfSpecs(t *testing.T) {
	folder := writeFiles(t, map[string]string{
		"a.yaml": abSpec, "b.yml": abSpec, ".hidden.yaml": "(", "notes.txt": "(", "deeper/a.yaml": abSpec, "empty/notes.txt": "",
	})
	specs, err := config.LoadSpecs([]string{folder, filepath.Join(folder, "a.yaml")})
	must(t, err)
	if len(specs) != 2 || specs[0].Name != "a" || specs[1].Name != "b" {
		t.Error("the specs are", specs)
	}
	for inside, want := range map[string]string{"deeper": `are both called "a"`, "empty": "has no .yaml or .yml file"} {
		if _, err := config.LoadSpecs([]string{folder, filepath.Join(folder, inside)}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v, want %s", inside, err, want)
		}
	}
}
