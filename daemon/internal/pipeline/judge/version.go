package judge

import (
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// version is what is stored of a spec, so that a later one can take over its keys.
type version struct {
	// Meaning and Keys are the spec's digests.
	Meaning string `json:"meaning"`
	Keys    string `json:"keys"`
	// Outline is nil in the state of the first two releases.
	Outline *outline `json:"outline,omitempty"`
}

// outline is as much of a spec as is needed to read its keys.
type outline struct {
	Key      []string                 `json:"key"`
	Events   []string                 `json:"events"`
	Outside  []string                 `json:"outside,omitempty"`
	Define   map[string]string        `json:"define,omitempty"`
	Expect   string                   `json:"expect"`
	Once     bool                     `json:"once,omitempty"`
	Timeout  time.Duration            `json:"timeout"`
	Timeouts map[string]time.Duration `json:"timeouts,omitempty"`
	// Redact has a digest of each pattern, since a pattern may spell out a secret.
	Redact []string `json:"redact,omitempty"`
}

func (o *outline) grammar() engine.Grammar {
	return engine.Grammar{Events: o.Events, Outside: o.Outside, Define: o.Define, Expect: o.Expect, Once: o.Once}
}

func versionOf(s *spec.Spec) version {
	g := unstable.GrammarOf(s.Protocol)
	v := version{Outline: &outline{
		Key: s.Key, Events: g.Events, Outside: g.Outside, Define: g.Define, Expect: g.Expect, Once: g.Once,
		Timeout: s.Rules.Timeout, Timeouts: s.Rules.EventTimeouts,
	}}
	for _, pattern := range s.Redactions {
		v.Outline.Redact = append(v.Outline.Redact, digest([]byte(pattern)))
	}
	v.Meaning, v.Keys = s.Digests()
	return v
}

// serves reports whether what was kept under v can be used as it is under a later version.
func (v version) serves(later version) bool {
	isNew := func(pattern string) bool { return v.Outline == nil || !slices.Contains(v.Outline.Redact, pattern) }
	return v.Meaning == later.Meaning && !slices.ContainsFunc(later.Outline.Redact, isNew)
}

// releasedPacks has the outline of each pack of the first two releases, by its meaning.
//
//go:embed released_packs.json
var releasedPacks []byte

// completed fills in a missing outline, if the version is a released pack or means the same as the present one.
func (v version) completed(present version) (version, error) {
	if v.Outline != nil {
		return v, nil
	}
	known := map[string]*outline{present.Meaning: present.Outline}
	err := json.Unmarshal(releasedPacks, &known)
	v.Outline = known[v.Meaning]
	return v, err
}

// plainKeysDigest is the Keys that the first two releases stored for a spec without redact.
func plainKeysDigest(key []string) string { return digest(fmt.Appendf(nil, "%q false", key)) }

func digest(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}
