package service

import (
	"fmt"
	"os"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"riffle/daemon/internal/text/readable"
)

const statusEvery = 2 * time.Second

// systemd tells a service manager how things stand, if there is one.
type systemd struct {
	every time.Duration // zero without a manager
	next  time.Time
}

func newSystemd() systemd {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return systemd{}
	}
	if watchdog, err := daemon.SdWatchdogEnabled(false); err == nil && watchdog > 0 {
		return systemd{every: min(statusEvery, watchdog/3)}
	}
	return systemd{every: statusEvery}
}

func (m *systemd) send(message string) {
	if m.every > 0 {
		_, _ = daemon.SdNotify(false, message) // the manager has its own timeouts for what does not arrive
	}
}

// step is called from the loop that judges, so the watchdog starves if that hangs.
func (m *systemd) step(status func() string) time.Time {
	if now := time.Now(); m.every > 0 && !now.Before(m.next) {
		m.next = now.Add(m.every)
		m.send("WATCHDOG=1\nSTATUS=" + status())
	}
	return m.next
}

func (s *Service) summary() string {
	view := s.role.View()
	var lines, events uint64
	pending, unwell := 0, 0
	for _, source := range view.Sources {
		lines += source.Lines
		if source.Error != "" {
			unwell++
		}
	}
	for _, counts := range view.Counts {
		events += counts.Events
	}
	for _, j := range view.Judges {
		pending += j.Stats().Pending
	}
	text := fmt.Sprintf("%s, %s, %s, %s", readable.Count(lines, "line"), readable.Count(events, "event"),
		readable.Count(pending, "pending key"), readable.Count(s.env.Total(), "violation"))
	if unwell > 0 {
		text += "; trouble with " + readable.Count(unwell, "source")
	}
	if view.Trouble != nil {
		text += "; " + readable.Safe(view.Trouble.Error())
	}
	return text
}
