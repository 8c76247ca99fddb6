package journald

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/coreos/go-systemd/v22/unit"
)

// units are patterns for path.Match. A plain name is a pattern too.
type units []string

// coreDumpID is the MESSAGE_ID of systemd-coredump's report.
const coreDumpID = "fc2e22bc6ee647b6b90729ab34a250b1"

var (
	unitSuffix = regexp.MustCompile(`\.(?:service|socket|target|device|mount|automount|swap|timer|path|slice|scope)$`)
	// notInUnit is what neither a unit's name nor a pattern for one can hold.
	notInUnit = regexp.MustCompile(`[^\w:.@\\*?\[\]!-]`)
)

// unitPattern completes a name as journalctl -u does: ssh is ssh.service, and /home is home.mount.
func unitPattern(text string) (string, error) {
	switch {
	case strings.HasPrefix(text, "/dev/"), strings.HasPrefix(text, "/sys/"):
		text = unit.UnitNamePathEscape(text) + ".device"
	case strings.HasPrefix(text, "/"):
		text = unit.UnitNamePathEscape(text) + ".mount"
	case !strings.ContainsAny(text, "*?[") && !unitSuffix.MatchString(text):
		text += ".service"
	}
	text = notInUnit.ReplaceAllStringFunc(strings.ReplaceAll(text, "/", "-"), escapeBytes)
	// To systemd a backslash is part of a name, and a class is negated with "!".
	pattern := strings.NewReplacer(`\`, `\\`, "[!", "[^").Replace(text)
	_, err := path.Match(pattern, "")
	return pattern, err
}

func escapeBytes(text string) string {
	var escaped []byte
	for _, b := range []byte(text) {
		escaped = fmt.Appendf(escaped, `\x%02x`, b)
	}
	return string(escaped)
}

func (u units) include(name string) bool {
	return slices.ContainsFunc(u, func(pattern string) bool {
		fits, _ := path.Match(pattern, name) // the pattern has been checked
		return fits
	})
}

func (u units) namedIn(e fields, field string) bool {
	return slices.ContainsFunc(e[field], func(name []byte) bool { return u.include(string(name)) })
}

// unitFields are those in which choose looks for a unit's name.
var unitFields = []string{"_SYSTEMD_UNIT", "_SYSTEMD_SLICE", "UNIT", "OBJECT_SYSTEMD_UNIT", "COREDUMP_UNIT"}

// choose takes what a unit wrote, and what systemd or root wrote about it.
// Anyone can set the fields without an underscore, so those alone are not enough.
func (u units) choose(e fields) bool {
	switch {
	case u.namedIn(e, "_SYSTEMD_UNIT"), u.namedIn(e, "_SYSTEMD_SLICE"):
		return true
	case e.has("_PID", "1") && u.namedIn(e, "UNIT"):
		return true
	case !e.has("_UID", "0"):
		return false
	}
	return u.namedIn(e, "OBJECT_SYSTEMD_UNIT") || e.has("MESSAGE_ID", coreDumpID) && u.namedIn(e, "COREDUMP_UNIT")
}

func (u units) haveSlice() bool {
	return slices.ContainsFunc(u, func(pattern string) bool { return strings.HasSuffix(pattern, ".slice") })
}
