//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

func TestKubeletPathsGiveFields(t *testing.T) {
	s := newSite(t, "")
	s.put("pod.yaml", "key: [source.namespace, source.pod, source.container]\nevents: {oops: {match: oops, forbidden: true}}\nafter_violation: restart\n")
	const live = "pods/shop_web-1_3f1c9a52/app/0.log"
	link := "containers/web-1_shop_app-" + strings.Repeat("0a", 32) + ".log"
	must(t, os.MkdirAll(s.path(filepath.Dir(live)), 0o755))
	must(t, os.Mkdir(s.path("containers"), 0o755))
	must(t, os.Symlink(s.path(live), s.path(link)))
	s.add(live+".20260301-100000", now("stdout F oops 1"))
	s.add(live, now("stderr F oops 2"))
	expect := func(p *process, count int) {
		t.Helper()
		p.await("the violations", func() bool { return len(p.violations()) >= count })
		for _, v := range p.violations() {
			if got := fmt.Sprint(v.Key); got != "map[source.container:app source.namespace:shop source.pod:web-1]" {
				t.Errorf("%s has the key %s", v.Text, got)
			}
		}
	}
	expect(s.finish("check --json --container -s pod.yaml "+live+".20260301-100000 "+link, 1), 2)

	var running []*process
	for name, pattern := range map[string]string{"pods.yaml": "pods/*/*/*.log", "links.yaml": "containers/*.log"} {
		s.put(name, fmt.Sprintf("specs: [pod.yaml]\nsources: [{type: file, paths: [%q], container: true}]\n", pattern))
		running = append(running, s.start("run -c "+name))
	}
	s.add(live, now("stdout F oops 3"), now("stdout P oo"))
	must(t, os.Rename(s.path(live), s.path(live+".20260301-110000")))
	s.add(live, now("stdout F ps 4"))
	for _, p := range running {
		expect(p, 2)
	}
}

// manifest is as much of a Kubernetes object as the tests look at.
type manifest struct {
	Data map[string]string
	Spec struct {
		podSpec  `yaml:",inline"`
		Template struct{ Spec podSpec }
	}
}

type podSpec struct {
	SecurityContext yaml.Node   `yaml:"securityContext"`
	InitContainers  []container `yaml:"initContainers"`
	Containers      []container
}

type container struct {
	Name      string
	Resources struct{ Limits struct{ Memory string } }
}

// unpack puts the files of an example's ConfigMap in the site, and returns its pod.
func (s *site) unpack(example string) (pod podSpec) {
	text, err := os.ReadFile(filepath.Join(root, "configs/kubernetes", example))
	must(s, err)
	for objects := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var object manifest
		err := objects.Decode(&object)
		if errors.Is(err, io.EOF) {
			return pod
		}
		must(s, err)
		for name, text := range object.Data {
			s.put(name, text)
		}
		for _, spec := range []podSpec{object.Spec.podSpec, object.Spec.Template.Spec} {
			if len(spec.Containers) > 0 {
				pod = spec
			}
		}
	}
}

func TestKubernetesExamples(t *testing.T) {
	s := newSite(t, "")
	for _, example := range []string{"sidecar.yaml", "daemonset.yaml"} {
		pod := s.unpack(example)
		s.finish("lint --strict -c riffle.yaml", 0)
		if !pod.SecurityContext.IsZero() {
			t.Error(example, "has a securityContext for the whole pod")
		}
		var config struct {
			MaxMemory string `yaml:"max_memory"`
		}
		must(t, yaml.Unmarshal([]byte(s.read("riffle.yaml")), &config))
		riffle := slices.Concat(pod.InitContainers, pod.Containers)[0]
		var most, limit int
		_, err := fmt.Sscanf(config.MaxMemory+" "+riffle.Resources.Limits.Memory, "%dMiB %dMi", &most, &limit)
		if err != nil || most > limit*85/100 {
			t.Errorf("%s: max_memory is %d MiB of %s's %d: %v", example, most, riffle.Name, limit, err)
		}
	}
}

func TestTheDaemonSetJudgesANodesPods(t *testing.T) {
	s := newSite(t, "")
	s.unpack("daemonset.yaml")
	s.put("riffle.yaml", strings.NewReplacer("/var/", s.dir+"/", ":9647", "127.0.0.1:0").Replace(s.read("riffle.yaml")))
	p := s.start("run -c riffle.yaml")
	for _, folder := range []string{"riffle_riffle-x_1/shop", "eu_web-1_2/proxy", "eu_web-1_2/shop"} {
		must(t, os.MkdirAll(s.path("log/pods/"+folder), 0o755))
		s.add("log/pods/"+folder+"/0.log", now("stdout F order=17 parcel shipped"))
	}
	p.await("a violation", func() bool { return len(p.violations()) > 0 })
	p.stop()
	if list := p.violations(); len(list) != 1 || fmt.Sprint(list[0].Key) != "map[order:17 source.namespace:eu source.pod:web-1]" {
		t.Errorf("got %+v", list)
	}
}

func TestPodsWithLikeNamesKeepTheirOwnFields(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"pods/*/*/*.log", "containers/*.log"} {
		t.Run(pattern, func(t *testing.T) {
			s := newSite(t, "")
			s.put("pod.yaml", "key: source.pod\nevents: {oops: {match: oops, forbidden: true}}\nafter_violation: restart\n")
			s.put("riffle.yaml", fmt.Sprintf("state_dir: state\nspecs: [pod.yaml]\nsources: [{type: file, paths: [%q], container: true}]\n", pattern))
			must(t, os.Mkdir(s.path("containers"), 0o755))
			run := func(pod string, restarts int) (live string) {
				live = fmt.Sprintf("pods/shop_%s_1/app/%d.log", pod, restarts)
				must(t, os.MkdirAll(s.path(filepath.Dir(live)), 0o755))
				s.add(live, now("stdout F oops in "+pod))
				must(t, os.Symlink(s.path(live), s.path(fmt.Sprintf("containers/%s_shop_app-%064d.log", pod, restarts))))
				return live
			}
			expect := func(p *process, count int) {
				p.await("the violations", func() bool { return len(p.violations()) >= count })
				p.stop()
				for i, v := range p.violations() {
					if v.Text != "oops in "+v.Key["source.pod"] || i >= count {
						t.Errorf("violation %d is %q, with the key %v", i, v.Text, v.Key)
					}
				}
			}
			p := s.start("run -c riffle.yaml")
			live := run("web-1", 0)
			run("web-2", 0)
			expect(p, 2)

			s.add(live, now("stdout F oops in web-1"))
			must(t, os.Rename(s.path(live), s.path(live+".20260301-110000")))
			s.add(live, now("stdout F oops in web-1"))
			run("web-2", 1)
			run("web-3", 0)
			expect(s.start("run -c riffle.yaml"), 4)
		})
	}
}
