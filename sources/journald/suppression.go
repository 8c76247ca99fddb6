package journald

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"time"

	"riffle/sources/internal/lazy"
)

// suppressionID is the MESSAGE_ID of journald's notice that its rate limit has dropped a unit's messages.
const suppressionID = "a596d6fe7bfa4994828e72309e95d61e"

// managerUnit is systemd's own, from which come its messages about all other units.
const managerUnit = "init.scope"

var suppressionText = lazy.Regexp(`^Suppressed (\d{1,9}) messages from (\S{1,512})$`)

// unitName guards journalctl's arguments, since another host can send any name.
var unitName = lazy.Regexp(`^[\w:.@\\-]{1,256}$`)

// suppression is such a notice. Its unit and slice are "" if it does not tell.
type suppression struct {
	unit, slice string
	count       int
	time        time.Time
}

func suppressionIn(e *entry) (suppression, bool) {
	// Any program can use the ID, but only journald has this transport.
	if !e.has("MESSAGE_ID", suppressionID) || !e.has("_TRANSPORT", "driver") {
		return suppression{}, false
	}
	s := suppression{
		unit:  e.first("OBJECT_SYSTEMD_UNIT"),
		slice: e.first("OBJECT_SYSTEMD_SLICE"),
		count: max(1, e.number("N_DROPPED")),
		time:  time.UnixMicro(e.micros),
	}
	// The fields are missing if the process has ended, and from older versions,
	// whose text has the path of a control group in place of the unit.
	if parts := suppressionText().FindStringSubmatch(e.first("MESSAGE")); parts != nil {
		s.count, _ = strconv.Atoi(parts[1]) // they are digits
		s.unit = path.Base(parts[2])
	}
	if !unitName().MatchString(s.unit) {
		s.unit = ""
	}
	return s, true
}

func (s suppression) cause() string {
	return fmt.Sprintf("journald's rate limit dropped %d messages of %q", s.count, s.unit)
}

// mayHaveLost reports whether the filter might have chosen one of the dropped
// messages. A notice does not tell their priority, so that is not considered.
func (s *source) mayHaveLost(ctx context.Context, notice suppression) (bool, error) {
	if notice.unit == "" {
		return true, nil
	}
	if len(s.filter.units) > 0 {
		return s.filter.units.concernedBy(notice), nil
	}
	groups := s.filter.groups
	if len(groups) == 0 {
		groups = []group{{}}
	}
	for _, g := range groups {
		wanted := maps.Clone(g)
		if len(s.filter.identifiers) > 0 {
			wanted["SYSLOG_IDENTIFIER"] = s.filter.identifiers
		}
		may, err := s.mayWrite(ctx, notice.unit, wanted)
		if may || err != nil {
			return may, err
		}
	}
	return false, nil
}

func (u units) concernedBy(notice suppression) bool {
	if notice.unit == managerUnit || u.include(notice.unit) {
		return true
	}
	if notice.slice == "" {
		return u.haveSlice()
	}
	return u.include(notice.slice)
}

// mayWrite reports whether the unit may write entries that fit the group. The journal
// clears a unit that has never written one, if it shows that something else does.
func (s *source) mayWrite(ctx context.Context, unit string, wanted group) (bool, error) {
	if len(wanted) == 0 {
		return true, nil
	}
	if named, ok := wanted["_SYSTEMD_UNIT"]; ok {
		return slices.Contains(named, unit), nil
	}
	last, err := s.journalctl.lastWriter(ctx, wanted.matches())
	if err != nil {
		return false, err
	}
	isWriterKnown := last.first("_SYSTEMD_UNIT") != "" || last.has("_TRANSPORT", "kernel", "audit")
	if !isWriterKnown {
		return true, nil
	}
	last, err = s.journalctl.lastWriter(ctx, append(wanted.matches(), "_SYSTEMD_UNIT="+unit))
	return last != nil, err
}
