package spec

import (
	"slices"

	"riffle/engine"
	"riffle/spec/internal/pattern"
	"riffle/spec/internal/schedule"
)

// event is made by its schedule, if it has one. Otherwise it fits a line of its
// dialect if all of where and one of match hold.
type event struct {
	number   int
	name     string
	schedule *schedule.Schedule
	dialect  *dialect
	match    []*capturer
	where    []condition

	role     engine.Role
	severity string
	alias    []renaming
	each     *splitter
	// distinct is the field of role.Rate.Distinct, if it has that.
	distinct int

	// recipients is set along with schedule.
	recipients *recipients
}

// renaming puts a field's value in the place of one part of the key.
type renaming struct{ part, field int }

// carries reports whether the event has a value for a part of the key.
func (e *event) carries(part int) bool {
	if e.role.Scope == nil {
		return !e.role.Gap
	}
	return slices.Contains(e.role.Scope.Parts, part)
}

// isOutside reports whether the event has no place in expect.
func (e *event) isOutside() bool { return e.role.Ends || e.role.Forbidden || e.role.Gap }

// mayCapture reports whether any of the event's patterns has a group for a field.
func (e *event) mayCapture(field int) bool {
	return e.dialect.prefix.captures(field) || anyCaptures(e.match, field) || e.whereCaptures(field)
}

func (e *event) whereCaptures(field int) bool {
	return slices.ContainsFunc(e.where, func(c condition) bool { return c.captures(field) })
}

// capturer is a pattern with the field that each named group fills.
type capturer struct {
	*pattern.Pattern
	groups []binding
}

type binding struct{ group, field int }

func (c *capturer) captures(field int) bool {
	return c != nil && slices.ContainsFunc(c.groups, func(b binding) bool { return b.field == field })
}

func anyCaptures(list []*capturer, field int) bool {
	return slices.ContainsFunc(list, func(c *capturer) bool { return c.captures(field) })
}
