package config_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"riffle/daemon/internal/config"
)

const root = "../../.."

var yamlExample = regexp.MustCompile("(?ms)^```yaml(?: [^\n]*)?\n(.*?)^```$")

func schemaPath(name string) string { return filepath.Join(root, "configs/schema", name+".json") }

// schemaNode is as much of a schema as says which keys and choices there are.
type schemaNode struct {
	Properties map[string]schemaNode
	Defs       map[string]schemaNode `json:"$defs"`
	AnyOf      []schemaNode
	Enum       []string
}

// The loader lists all that it would accept in place of a word that is like none of them.
func TestSchemasHaveTheLoadersKeys(t *testing.T) {
	const spec, configuration = "events: {a: a}\nexpect: a\n", "specs: [ab.yaml]\n"
	folder := writeFiles(t, map[string]string{"ab.yaml": spec})
	for place, text := range map[string]string{
		"spec": spec + "@: 1", "spec time": spec + "time: {@: 1}", "spec event": "events: {a: {match: a, @: 1}}\nexpect: a",
		"spec test": spec + "tests: [{log: a, @: 1}]", "spec violation": spec + "tests: [{log: a, violations: [{@: 1}]}]",
		"spec severity": spec + "severity: @", "spec format": spec + "format: @", "spec after_violation": spec + "after_violation: @",
		"spec violation kind": spec + "tests: [{log: a, violations: [{kind: @}]}]",

		"config": configuration + "@: 1", "config fleet": configuration + "fleet: {@: 1}", "config fleet tls": configuration + "fleet: {tls: {@: 1}}",
		"config file": configuration + "sources: [{type: file, @: 1}]", "config file from": configuration + "sources: [{type: file, from: @}]",
		"config stdin": configuration + "sources: [{type: stdin, @: 1}]", "config exec": configuration + "sources: [{type: exec, @: 1}]",
		"config syslog": configuration + "sources: [{type: syslog, @: 1}]", "config journald": configuration + "sources: [{type: journald, @: 1}]",
		"config otlp":              configuration + "sources: [{type: otlp, @: 1}]",
		"config journald priority": configuration + "sources: [{type: journald, priority: @}]",
		"config webhook":           configuration + "alerts: [{type: webhook, @: 1}]", "config alertmanager": configuration + "alerts: [{type: alertmanager, @: 1}]",
		"config email": configuration + "alerts: [{type: email, @: 1}]", "config email encryption": configuration + "alerts: [{type: email, encryption: @}]",
		"config receiver_tls": configuration + "alerts: [{type: webhook, tls: {@: 1}}]",
		"config command":      configuration + "alerts: [{type: exec, @: 1}]", "config command min_severity": configuration + "alerts: [{type: exec, min_severity: @}]",
	} {
		path := strings.Fields(place)
		data, err := os.ReadFile(schemaPath(path[0]))
		must(t, err)
		var node schemaNode
		must(t, json.Unmarshal(data, &node))
		for _, name := range path[1:] {
			if definition, is := node.Defs[name]; is {
				node = definition
			} else {
				node = node.Properties[name]
			}
		}
		want := slices.AppendSeq(node.Enum, maps.Keys(node.Properties))
		if len(node.AnyOf) > 0 {
			want = node.AnyOf[0].Enum
		}
		file := filepath.Join(folder, "x.yaml")
		must(t, os.WriteFile(file, []byte(strings.ReplaceAll(text, "@", strings.Repeat("q", 30))), 0o600))
		if path[0] == "config" {
			_, err = config.Load(file)
		} else {
			_, err = config.LoadSpecs([]string{file})
		}
		choices := regexp.MustCompile(`use one of (.*)`).FindStringSubmatch(fmt.Sprint(err))
		if choices == nil {
			t.Fatalf("%s: the loader lists no choices: %v", place, err)
		}
		got := strings.Split(choices[1], ", ")
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: the loader has %q, and the schema %q", place, got, want)
		}
	}
}

func TestSchemasJudgeAsTheLoaderDoes(t *testing.T) {
	schemas := map[string]*jsonschema.Schema{}
	for _, name := range []string{"config", "spec"} {
		schemas[name] = jsonschema.NewCompiler().MustCompile(schemaPath(name))
	}
	validate := func(text string) error {
		name := "config"
		if strings.Contains(text, "\nexpect:") || strings.Contains(text, "\nevents:") {
			name = "spec"
		} else if !strings.Contains(text, "specs:") {
			text += "specs: [x]"
		}
		var value any // the validator takes nothing else
		// Editors read YAML 1.2, in which a time is text.
		must(t, yaml.Unmarshal([]byte(regexp.MustCompile(`at: (20\S+Z)`).ReplaceAllString(text, "at: '$1'")), &value))
		return schemas[name].Validate(value)
	}
	var sound []string
	for _, pattern := range []string{"configs/*.yaml", "configs/packs/*.yaml", "configs/demo/*.yaml", "daemon/internal/devtools/bench/rules/*.yaml"} {
		paths, _ := filepath.Glob(filepath.Join(root, pattern))
		for _, path := range paths {
			text, err := os.ReadFile(path)
			must(t, err)
			sound = append(sound, string(text))
		}
	}
	pages, _ := filepath.Glob(filepath.Join(root, "docs/*.md"))
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(page)
		must(t, err)
		for _, example := range yamlExample.FindAllStringSubmatch(string(text), -1) {
			sound = append(sound, example[1])
		}
	}
	for _, text := range sound {
		if err := validate(text); err != nil {
			t.Errorf("%v\nin:\n%s", err, text)
		}
	}
	for _, text := range []string{"events: {a: a}\nexpect: a\ntimeout: 10", "events: {a: {mach: a}}\nexpect: a", "key: k\nexpect: a", "sources: [{type: file}]\n", "alerts: [{type: mail}]\n"} {
		if validate(text) == nil {
			t.Errorf("the schema accepts:\n%s", text)
		}
	}
}
