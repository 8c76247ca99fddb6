package disk

import (
	"fmt"
	"sync"

	"github.com/nxadm/tail/watch"
	"golang.org/x/sys/unix"
)

// CanWatch probes inotify, because package watch ends the process if it cannot start.
var CanWatch = sync.OnceValue(func() bool {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC)
	return err == nil && unix.Close(fd) == nil && unix.Access("/proc/self/fd", unix.R_OK) == nil
})

// inotify has one watch for a file however often it is asked, so those who
// follow the same file share one.
type watched struct {
	fd       int
	mu       sync.Mutex
	watchers map[*Handle]func()
}

var (
	watches   = map[Identity]*watched{}
	watchesMu sync.Mutex
)

// The name stays good after the file is renamed or deleted.
func (w *watched) name() string { return fmt.Sprint("/proc/self/fd/", w.fd) }

// Watch calls wake, which must not block, whenever the file changes. If that
// cannot be arranged, surveys still find the changes.
func (h *Handle) Watch(wake func()) {
	if h.watching || !CanWatch() {
		return
	}
	h.watching = true
	watchesMu.Lock()
	defer watchesMu.Unlock()
	w := watches[h.id]
	if w == nil {
		fd, err := unix.FcntlInt(h.file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
		if err != nil {
			return
		}
		w = &watched{fd: fd, watchers: map[*Handle]func(){}}
		watches[h.id] = w
		if watch.Watch(w.name()) == nil {
			events := watch.Events(w.name())
			go func() {
				for range events {
					w.wakeAll()
				}
			}()
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.watchers[h] = wake
}

func (w *watched) wakeAll() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, wake := range w.watchers {
		wake()
	}
}

// Unwatch ends the calls that Watch asked for.
func (h *Handle) Unwatch() {
	if !h.watching {
		return
	}
	h.watching = false
	watchesMu.Lock()
	defer watchesMu.Unlock()
	w := watches[h.id]
	if w == nil {
		return
	}
	w.mu.Lock()
	delete(w.watchers, h)
	unused := len(w.watchers) == 0
	w.mu.Unlock()
	if unused {
		delete(watches, h.id)
		_ = watch.RemoveWatch(w.name()) // fails if the kernel has dropped the watch already
		_ = unix.Close(w.fd)
	}
}
