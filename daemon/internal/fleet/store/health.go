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
	// said has the causes of the present trouble, and warned those of faults beside it.
	said, warned causes
}

// causes has when each was last logged.
type causes map[string]time.Time

// isNews is true of a cause once a minute.
func (c causes) isNews(err error) bool {
	maps.DeleteFunc(c, func(_ string, at time.Time) bool { return time.Since(at) > time.Minute })
	cause := withoutNumbers(err)
	if _, isKnown := c[cause]; isKnown {
		return false
	}
	c[cause] = time.Now()
	return true
}

// Warn logs the failure of one task, if err is one. During an outage, which has its own warning, all of them fail.
func (h *health) Warn(message string, err error) {
	if err == nil || errors.Is(err, context.Canceled) || !h.conn.IsConnected() {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.warned.isNews(fmt.Errorf("%s: %w", message, err)) {
		h.logger.Warn(message, zap.Error(err))
	}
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
	switch {
	case err != nil && !fleet.IsFatal(err) && h.said.isNews(err):
		h.logger.Warn(troubleInWords(err), zap.Error(err))
	case err == nil && h.trouble != nil:
		clear(h.said)
		h.logger.Info("the fleet is in reach again")
	}
	h.trouble = err
	return err
}

func troubleInWords(err error) string {
	if fleet.IsBehind(err) {
		return "this member cannot take part in the fleet as it is, and waits"
	}
	if IsRefusal(err) {
		return "NATS refuses what this member needs, so it waits"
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
