// Package origin says which host and log a line is from.
//
// A source says that with each batch. Violations, stored keys and the messages of released
// members have only a label for it. This package makes labels and reads them. The engine, whose
// API has only labels, takes the host from the start of one.
package origin

import (
	"cmp"
	"strings"
)

// Origin is where a stream's lines are from.
type Origin struct {
	// Host is made by Host, and is empty outside a fleet.
	Host string
	// Name is shown in violations.
	Name string
	// GapGroup, if not empty, is the Name of the stream that this one loses lines with.
	GapGroup string
}

// Host returns an Origin's, for a member of a fleet. It is also the label that stands for all the member's logs.
func Host(member string) string { return member + ":" }

// Member returns a name of which Host and HostIn make host again.
func Member(host string) string { return cmp.Or(strings.TrimSuffix(host, ":"), host) }

// Label is the origin's name in events and in the monitors.
func (o Origin) Label() string { return o.Host + o.Name }

// FromLabel is for a label whose origin is not known, and gives what the releases that had only labels meant by it.
func FromLabel(label string, isInFleet bool) Origin {
	o := Origin{Name: label}
	if isInFleet {
		o.Host = HostIn(label)
		o.Name = label[len(o.Host):]
	}
	if strings.HasPrefix(o.Name, "otlp/") {
		o.GapGroup = "otlp"
	}
	return o
}

// HostIn returns the host that the monitors find in a fleet's label, or "". It ends at the first colon, even if the member's name has one.
func HostIn(label string) string { return label[:strings.IndexByte(label, ':')+1] }

// LogLabel returns the label of one log. The monitors would take a file called "jobs:" for a host, with the logs "jobs:1" and "jobs:2".
func (o Origin) LogLabel() string {
	label := o.Label()
	if o.Name != "" && HostIn(label) == label {
		return label + "/"
	}
	return label
}
