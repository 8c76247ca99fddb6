package judge

import (
	"testing"
	"time"
)

func TestAJobThatNeverRunsKeepsBoundedTimeouts(t *testing.T) {
	f := followerOf(t, "events: {due: {cron: '* * * * *'}, ran: ran}\nexpect: due ran\ntimeout: 10s\nforget_after: 24h")
	for minute := range time.Duration(2 * maxOverdueOfKey) {
		f.give(60*minute, "due", nil)
	}
	if kept := f.judge.overdue.Len(); kept != maxOverdueOfKey {
		t.Errorf("%d timeouts are kept", kept)
	}
}
