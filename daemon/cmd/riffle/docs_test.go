//go:build linux

package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"riffle/sources/sourcetest"
)

// block is a fenced example. Its groups are the language, the word after that and that word's
// value, as in file=NAME, and the text. docs/architecture.md says what the words mean.
var block = regexp.MustCompile("(?ms)^```(\\w+)(?: ([\\w-]*)=?([^\n]*))?\n(.*?)^```$")

var (
	// untestedShell is a fence of commands that block would pass over.
	untestedShell = regexp.MustCompile("(?m)^[ \t]+```(sh|console)|```(bash|shell|zsh)")
	markdownLink  = regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	fixedAddress  = regexp.MustCompile(`127\.0\.0\.1:\d{4,5}`)
)

func pages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	texts := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(path)
		must(t, err)
		texts[path] = string(text)
	}
	return texts
}

// TestDocs goes through each page's examples in order, in a folder of the page's own.
func TestDocs(t *testing.T) {
	t.Parallel()
	for path, text := range pages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s := newSite(t, "expect: a b\n")
			s.env = []string{"TZ=UTC", "no_proxy=127.0.0.1", "HOOK_URL=http://127.0.0.1:1", "MAIL_PASSWORD=x", "PROXY_PASSWORD=x"}
			s.env = append(s.env, recipeVariables("http://127.0.0.1:1")...)
			s.newAuthority("ca").issue("client", "riffle", time.Hour)
			must(t, os.Symlink(filepath.Join(root, "configs"), s.path("configs")))
			checkLinks(t, path, text)
			if fence := untestedShell.FindString(text); fence != "" {
				t.Errorf("%q is not tested: write sh or console, and do not indent the fence", fence)
			}
			for _, b := range block.FindAllStringSubmatch(withFreePorts(t, text), -1) {
				s.example(b[1], b[2], b[3], b[4])
			}
		})
	}
}

func checkLinks(t *testing.T, page, text string) {
	for _, groups := range markdownLink.FindAllStringSubmatch(text, -1) {
		file, anchor := cmp.Or(groups[1], filepath.Base(page)), groups[2]
		target, err := os.ReadFile(filepath.Join(filepath.Dir(page), file))
		heading := regexp.MustCompile("(?im)^#+ " + strings.ReplaceAll(anchor, "-", "[ -]") + "$")
		if err != nil || anchor != "" && !heading.Match(target) {
			t.Error("a broken link:", groups[0])
		}
	}
}

// withFreePorts keeps a page's examples away from other pages, and from whatever else runs on the machine.
func withFreePorts(t *testing.T, text string) string {
	free := map[string]string{}
	return fixedAddress.ReplaceAllStringFunc(text, func(address string) string {
		if free[address] == "" {
			free[address] = freeAddress(t)
		}
		return free[address]
	})
}

func (s *site) example(language, word, value, text string) {
	if language == "sh" {
		s.shellExample(word, value, text)
		return
	}
	switch word {
	case "":
	case "file":
		s.put(value, text)
	case "from":
		source, err := os.ReadFile(filepath.Join(root, value))
		must(s, err)
		if !strings.Contains(string(source), text) {
			s.Errorf("%s does not have the example:\n%s", value, text)
		}
	default:
		s.Errorf("a %s fence cannot have %q", language, word)
	}
	switch {
	case language == "yaml" && regexp.MustCompile("(?m)^(expect|events):").MatchString(text):
		s.specExample(text)
	case language == "yaml":
		s.configurationExample(text)
	case language == "console":
		s.consoleExample(text)
	}
}

func (s *site) specExample(text string) {
	s.put("example.yaml", text)
	s.succeeds(text, s.launch("lint example.yaml"))
	if strings.Contains(text, "\ntests:") {
		s.succeeds(text, s.launch("test example.yaml"))
	}
}

// configurationExample also takes a part of a configuration, and adds what that lacks.
func (s *site) configurationExample(text string) {
	if !regexp.MustCompile("(?m)^specs:").MatchString(text) {
		text += "specs: [ab.yaml]\n"
		if !regexp.MustCompile("(?m)^sources:").MatchString(text) {
			text += "sources: [{type: stdin}]\n"
		}
	}
	s.put("example.yaml", text)
	s.succeeds(text, s.launch("lint -c example.yaml"))
}

func (s *site) consoleExample(text string) {
	for _, exchange := range regexp.MustCompile(`(?m)^\$ `).Split(text, -1)[1:] {
		command, want, _ := strings.Cut(exchange, "\n")
		p := s.spawn("sh", "-c", "exec 2>&1; "+s.runnable(command))
		p.wait()
		pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", "(?s:.*)") + "$"
		if !regexp.MustCompile(pattern).MatchString(p.stdout.String()) {
			s.Errorf("%s gives:\n%s", command, p.stdout.String())
		}
	}
}

func (s *site) succeeds(example string, p *process) {
	if p.wait() != 0 {
		s.Errorf("this example fails:\n%s%s%s", example, p.stdout.String(), p.stderr.String())
	}
}

func TestShippedConfiguration(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	must(t, os.Mkdir(s.path("specs"), 0o755))
	for _, name := range []string{"riffle.yaml", "forward.yaml", "work.yaml"} {
		text, err := os.ReadFile(filepath.Join(root, "configs", name))
		must(t, err)
		s.put(name, string(text))
		s.finish("lint --strict -c "+name, 0)
		s.put(name, regexp.MustCompile(`(?m)^( *)#(\w|- |  )`).ReplaceAllString(string(text[strings.Index(string(text), "\nspecs:"):]), "$1$2"))
		s.put("specs/orders.yaml", abSpec+"expect: a\n")
		s.env = []string{"HOOK_URL=http://127.0.0.1:1"}
		s.finish("lint -c "+name, 0)
		must(t, os.Remove(s.path("specs/orders.yaml")))
	}
}

func TestUnits(t *testing.T) {
	analyze := sourcetest.Need(t, "systemd-analyze")
	s := newSite(t, "")
	program, err := exec.LookPath("riffle")
	must(t, err)
	for _, name := range []string{"riffle.service", "riffle-forward.service", "riffle-work.service"} {
		text, err := os.ReadFile(filepath.Join(root, "systemd", name))
		must(t, err)
		s.put(name, strings.ReplaceAll(string(text), "/usr/bin/riffle", program))
		if p := s.spawn(analyze, "verify", "--recursive-errors=no", "--man=no", s.path(name)); p.wait() != 0 || p.stdout.String()+p.stderr.String() != "" {
			t.Error(name, p.stdout.String(), p.stderr.String())
		}
		if p := s.spawn(analyze, "security", "--offline=true", "--threshold=20", s.path(name)); p.wait() != 0 {
			t.Error(name, "scores above 2.0:", p.stdout.String())
		}
	}
}
