package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// JetStream's codes for the errors that a member acts on.
const (
	unavailable      jetstream.ErrorCode = 10008
	tooManyConsumers jetstream.ErrorCode = 10026
	notClustered     jetstream.ErrorCode = 10074
	maxBytesRequired jetstream.ErrorCode = 10113
)

func hasCode(err error, code jetstream.ErrorCode) bool {
	answer, isAnswer := errors.AsType[*jetstream.APIError](err)
	return isAnswer && answer.ErrorCode == code
}

// IsRefusal reports whether NATS is there and says no, as at one of its limits. An outage is no refusal.
func IsRefusal(err error) bool {
	_, isAnswer := errors.AsType[*jetstream.APIError](err)
	return isAnswer && !hasCode(err, unavailable) || errors.Is(err, nats.ErrMaxPayload)
}

// withDenial adds the likely cause to a timeout. NATS does not answer a request that permissions deny, and tells the connection instead.
func (h *health) withDenial(err error) error {
	isTimeout := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout)
	if last := h.conn.LastError(); isTimeout && errors.Is(last, nats.ErrPermissionViolation) {
		return fmt.Errorf("%w, after %w", err, last)
	}
	return err
}

// isTooOld reports whether a version is before 2.10, the first whose consumers can have several subjects.
func isTooOld(version string) bool {
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	return err == nil && (major < 2 || major == 2 && minor < 10)
}

// tooOld names the connected server if that is the one. Behind a leaf node, JetStream runs on another.
func (l *Link) tooOld() error {
	server := "the server that runs JetStream"
	if version := l.conn.ConnectedServerVersion(); isTooOld(version) {
		server = "nats-server " + version
	}
	return fmt.Errorf("%s is too old to divide partitions among workers: upgrade it to 2.10 or later", server)
}
