package jsonlog

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
)

// recoveries is what a reporter remembers of keys that went on after a timeout.
type recoveries struct {
	// Recoveries counts them by spec.
	Recoveries map[string]uint64
	// latest are the last few, oldest first.
	latest []*overdue.Recovery
	// ofRecent has those of the recent violations, by id. A violation that has none has nil.
	ofRecent map[string]*overdue.Recovery
}

func newRecoveries() recoveries {
	return recoveries{Recoveries: map[string]uint64{}, ofRecent: map[string]*overdue.Recovery{}}
}

// replaceRecent follows the recent violations. gone may be nil.
func (r *recoveries) replaceRecent(gone, added *violation.Violation) {
	if gone != nil {
		delete(r.ofRecent, gone.ID)
	}
	r.ofRecent[added.ID] = nil
}

func (r *Reporter) recovered(recovery *overdue.Recovery) {
	r.logger.Info("recovered", zap.String("id", recovery.ID), zap.String("spec", recovery.Spec), zap.Object("key", values(recovery.Key)),
		zap.String("event", recovery.Event), zap.String("late", recovery.Late()), zap.Float64("late_seconds", recovery.LateSeconds),
		zap.String("source", readable.Place(recovery.Source, recovery.Line)), zap.String("reason", recovery.Reason))
	r.Outbox.Resolve(recovery, time.Now())

	r.Recoveries[recovery.Spec]++
	if len(r.latest) == recentViolations {
		r.latest = slices.Delete(r.latest, 0, 1)
	}
	r.latest = append(r.latest, recovery)
	if _, isRecent := r.ofRecent[recovery.ID]; isRecent {
		r.ofRecent[recovery.ID] = recovery
	}
}

// RecoveryOf returns how one of the Recent violations cleared, or nil if it has not.
func (r *recoveries) RecoveryOf(id string) *overdue.Recovery { return r.ofRecent[id] }

// RecentRecoveries returns the latest, newest first. Their violations may be from before a restart.
func (r *recoveries) RecentRecoveries() []*overdue.Recovery {
	list := append([]*overdue.Recovery{}, r.latest...)
	slices.Reverse(list)
	return list
}
