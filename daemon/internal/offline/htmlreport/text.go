package htmlreport

import (
	"maps"
	"slices"
	"strings"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
)

// longestText is as much of a line, or of any other text from a log, as the page shows.
const longestText = 1000

// kept returns as much of a line as can be shown. A secret is masked first, since a cut could hide it from its pattern.
func (r *Report) kept(line []byte) []byte {
	const enough = longestText + 8 // for shown to see that it must cut
	if len(line) <= enough {
		return line
	}
	line = r.masked(line)
	return line[:min(len(line), enough)]
}

// masked applies every spec's redact, since one spec may show a line that has another's secret.
func (r *Report) masked(text []byte) []byte {
	for _, s := range r.job.Specs {
		if len(s.Redactions) > 0 {
			text = s.Redact(text)
		}
	}
	return text
}

// shown is what all text from a log goes through on its way to the page.
func (r *Report) shown(text string) string {
	return readable.Cut(readable.Safe(string(r.masked([]byte(text)))), longestText)
}

// withoutSecrets masks the values that one spec has captured from within another's secret. Out of their
// lines, no pattern would know them. So a value is a secret if masking one of the lines takes it away.
func (r *Report) withoutSecrets(v violation.Violation, entries []entry) violation.Violation {
	const mask = "[redacted]"
	lines := []string{v.Text}
	for _, e := range entries {
		lines = append(lines, string(e.text))
	}
	hide := func(value string) string {
		losesIt := func(line string) bool {
			return strings.Contains(line, value) && !strings.Contains(string(r.masked([]byte(line))), value)
		}
		if !slices.ContainsFunc(lines, losesIt) {
			return value
		}
		v.Reason = strings.ReplaceAll(v.Reason, value, mask)
		return mask
	}
	v.Key = maps.Clone(v.Key)
	v.Fields = maps.Clone(v.Fields)
	for _, values := range []map[string]string{v.Key, v.Fields} {
		for _, name := range slices.Sorted(maps.Keys(values)) {
			values[name] = hide(values[name])
		}
	}
	if v.Mismatch != nil {
		hide(v.Mismatch.FirstValue)
	}
	return v
}
