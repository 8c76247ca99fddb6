package explain

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/engine"
	"riffle/spec"
)

// roles says what each event does beside taking its key through expect.
func roles(s *spec.Spec) []string {
	var list []string
	for _, event := range s.Protocol.Events() {
		if duties := dutiesOf(s, event); len(duties) > 0 {
			list = append(list, event+" "+strings.Join(duties, ", and "))
		}
	}
	return list
}

func dutiesOf(s *spec.Spec, event string) []string {
	var duties []string
	role := s.Rules.Roles[event]
	switch {
	case role.Gap && role.Scope != nil:
		duties = append(duties, "says that lines are missing for every key"+agreeing(s, role.Scope))
	case role.Gap:
		duties = append(duties, "says that lines are missing")
	case role.Ends && role.Scope != nil:
		duties = append(duties, "ends every key"+agreeing(s, role.Scope))
	case role.Ends:
		duties = append(duties, "ends its key")
	case role.Scope != nil:
		duties = append(duties, "goes to every pending key"+agreeing(s, role.Scope))
	}
	if role.Forbidden {
		duties = append(duties, "is forbidden")
	}
	if role.Aliases {
		duties = append(duties, "gives its key another name")
	}
	if role.Scheduled {
		duties = append(duties, "is made by the clock")
	}
	if rate := role.Rate; rate.Distinct != "" {
		duties = append(duties, fmt.Sprintf("may come with at most %s of %s within %s", readable.Count(rate.Max, "value"), rate.Distinct, judge.Wait(s, rate.Per)))
	} else if rate.Max > 0 {
		duties = append(duties, fmt.Sprintf("may come at most %s within %s", readable.Count(rate.Max, "time"), judge.Wait(s, rate.Per)))
	}
	if severity := s.SeverityOf(event); severity != "" {
		duties = append(duties, "has the severity "+severity)
	}
	return duties
}

func agreeing(s *spec.Spec, scope *engine.Scope) string {
	if len(scope.Parts) == 0 {
		return ""
	}
	var names []string
	for _, part := range scope.Parts {
		names = append(names, s.Key[part])
	}
	return " with its " + strings.Join(names, " and ")
}

// nextScheduled lists the first few moments after now at which the clock makes events.
func nextScheduled(s *spec.Spec, now time.Time) []string {
	const shown = 3
	var list []string
	events := s.Protocol.Events()
	at := s.NextScheduled(engine.Time(now.UnixNano()))
	for ; at != engine.NoTime && len(list) < shown; at = s.NextScheduled(at) {
		var names []string
		for _, e := range s.Scheduled(at) {
			names = append(names, events[e.Number])
		}
		list = append(list, terminal.Moment(at.UTC())+"  "+strings.Join(slices.Compact(names), ", "))
	}
	return list
}
