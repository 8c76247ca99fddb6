//go:build linux

package main

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"
)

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
	const spec, config = "events: {a: a}\nexpect: a\n", "specs: [ab.yaml]\n"
	s := newSite(t, "expect: a b\n")
	for place, text := range map[string]string{
		"spec": spec + "@: 1", "spec time": spec + "time: {@: 1}", "spec event": "events: {a: {match: a, @: 1}}\nexpect: a",
		"spec test": spec + "tests: [{log: a, @: 1}]", "spec violation": spec + "tests: [{log: a, violations: [{@: 1}]}]",
		"spec severity": spec + "severity: @", "spec format": spec + "format: @", "spec after_violation": spec + "after_violation: @",
		"spec violation kind": spec + "tests: [{log: a, violations: [{kind: @}]}]",

		"config": config + "@: 1", "config fleet": config + "fleet: {@: 1}", "config fleet tls": config + "fleet: {tls: {@: 1}}",
		"config file": config + "sources: [{type: file, @: 1}]", "config file from": config + "sources: [{type: file, from: @}]",
		"config stdin": config + "sources: [{type: stdin, @: 1}]", "config exec": config + "sources: [{type: exec, @: 1}]",
		"config syslog": config + "sources: [{type: syslog, @: 1}]", "config journald": config + "sources: [{type: journald, @: 1}]",
		"config otlp":              config + "sources: [{type: otlp, @: 1}]",
		"config journald priority": config + "sources: [{type: journald, priority: @}]",
		"config webhook":           config + "alerts: [{type: webhook, @: 1}]", "config alertmanager": config + "alerts: [{type: alertmanager, @: 1}]",
		"config email": config + "alerts: [{type: email, @: 1}]", "config email encryption": config + "alerts: [{type: email, encryption: @}]",
		"config receiver_tls": config + "alerts: [{type: webhook, tls: {@: 1}}]",
		"config command":      config + "alerts: [{type: exec, @: 1}]", "config command min_severity": config + "alerts: [{type: exec, min_severity: @}]",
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
		s.put("x.yaml", strings.ReplaceAll(text, "@", strings.Repeat("q", 30)))
		said := s.finish("lint "+map[string]string{"config": "-c"}[path[0]]+" x.yaml", 1).stdout.String()
		got := strings.Split(regexp.MustCompile(`use one of (.*)`).FindStringSubmatch(said)[1], ", ")
		if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: the loader has %q, and the schema %q", place, got, want)
		}
	}
}

func TestSchemasJudgeAsTheLoaderDoes(t *testing.T) {
	validate := func(text string) error {
		name := "config"
		if strings.Contains(text, "\nexpect:") {
			name = "spec"
		} else if !strings.Contains(text, "specs:") {
			text += "specs: [x]"
		}
		var value any // the validator takes nothing else
		// Editors read YAML 1.2, in which a time is text.
		must(t, yaml.Unmarshal([]byte(regexp.MustCompile(`at: (20\S+Z)`).ReplaceAllString(text, "at: '$1'")), &value))
		return jsonschema.NewCompiler().MustCompile(schemaPath(name)).Validate(value)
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
	for _, page := range pages(t) {
		for _, b := range block.FindAllStringSubmatch(page, -1) {
			if b[1] == "yaml" {
				sound = append(sound, b[4])
			}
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
