// Package status is what a daemon shows of itself: to its HTTP server, and to systemd.
package status

import (
	"time"

	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/merge"
)

// View is a role's state. Its judges may only be used until the next Step.
type View struct {
	// Judges has one for each spec, or in a worker one for each spec and partition.
	Judges  []*judge.Judge
	Counts  map[string]merge.Counts
	Sources []ingest.SourceStatus
	// Durable is when everything was last known to be saved. It is zero without state.
	Durable time.Time
	// Trouble is why saving, or the fleet, does not work just now.
	Trouble error
	// IsRefused says that NATS is in reach, and does not let the member do its work. It is then not ready.
	IsRefused bool
	// Partitions are those that a worker has.
	Partitions []int
}
