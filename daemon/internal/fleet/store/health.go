package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"riffle/daemon/internal/fleet"
)

// health is a connection, and what is wrong with the fleet as seen through it. It warns of each cause once a minute.
type health struct {
	conn   *nats.Conn
	logger *zap.Logger

	mu      sync.Mutex
	trouble error
	refusal error // the server's last
	said    map[string]time.Time
}

func (h *health) noteRefusal(_ *nats.Conn, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.refusal = err
}

// Note logs when the fleet stops or starts working, and returns err.
func (h *health) Note(err error) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if errors.Is(err, context.Canceled) {
		return err
	}
	switch {
	case err == nil || fleet.IsFatal(err) || fleet.IsBehind(err):
		h.refusal = nil
	case !h.conn.IsConnected():
		err = fmt.Errorf("no NATS server is connected: %w", cmp.Or(h.refusal, h.conn.LastError(), nats.ErrNoServers))
	case errors.Is(h.refusal, nats.ErrPermissionViolation):
		err = h.refusal
	case errors.Is(err, nats.ErrNoResponders):
		err = fmt.Errorf("JetStream does not answer, and may be off, without a leader, or in another domain: %w", err)
	}
	// A cause is news once a minute, or when it is another.
	maps.DeleteFunc(h.said, func(_ string, at time.Time) bool { return err == nil || time.Since(at) > time.Minute })
	switch {
	case err != nil && !fleet.IsFatal(err) && h.said[withoutNumbers(err)].IsZero():
		h.said[withoutNumbers(err)] = time.Now()
		h.logger.Warn(troubleInWords(err), zap.Error(err))
	case err == nil && h.trouble != nil:
		h.logger.Info("the fleet is in reach again")
	}
	h.trouble = err
	return err
}

func troubleInWords(err error) string {
	if fleet.IsBehind(err) {
		return "this member cannot take part in the fleet as it is, and waits"
	}
	return "the fleet is out of reach, and this member waits for it"
}

func withoutNumbers(err error) string {
	return strings.Join(strings.FieldsFunc(err.Error(), unicode.IsDigit), "")
}

func (h *health) LastTrouble() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.trouble
}
