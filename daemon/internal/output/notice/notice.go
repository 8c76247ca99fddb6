// Package notice counts and warns of whatever was dropped, cut or guessed.
package notice

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
)

// Reasons. They are a metric's labels, and sources add their own.
const (
	Cut          = "line_cut"
	Stray        = "no_first_line"
	Keyless      = "no_key"
	Malformed    = "not_json"
	BadTime      = "bad_time"
	Undated      = "no_time"
	Repeated     = "repeated"
	Aliasless    = "no_alias"
	Crowded      = "too_many_keys"
	Future       = "future_time"
	Ahead        = "dated_ahead"
	SteppedBack  = "stepped_back"
	Offset       = "clock_offset"
	Late         = "late"
	Forced       = "hold_full"
	Unshuffled   = "too_concurrent"
	Evicted      = "evicted"
	Shed         = "detail_dropped"
	Unfollowed   = "recovery_dropped"
	Ungrouped    = "origin_dropped"
	Unaliased    = "alias_refused"
	Unverified   = "unverified"
	Duplicate    = "duplicate"
	Unremembered = "dedupe_full"
	Unscheduled  = "cron_skipped"
	Own          = "own_output"
	Unwritten    = "output_lost"
	Unlogged     = "diagnostics_lost"
	Outdated     = "outdated"
	Unreadable   = "unreadable"
	Oversized    = "key_too_long"
	Expired      = "expired"
	RolledBack   = "rolled_back"
	Shortened    = "event_cut"
)

// Reasons that name what is in the way of reading a log. Package spec has more, in its Causes.
const (
	Wrapped       = "container_log"
	FieldCase     = "field_case"
	MissingColumn = "csv_missing_column"
)

// Reasons that concern whole files, in check, explain and learn.
const (
	Binary    = "binary_file"
	NotUTF8   = "not_utf8"
	Pasted    = "pasted_logs"
	Grouped   = "grouped_by_key"
	Backwards = "newest_first"
	Enclosed  = "json_enclosed"
)

// BinaryCure says how to read a binary file.
const BinaryCure = "export it as text with the program that wrote it, as in journalctl --file FILE -o short-iso"

var meanings = map[string]string{
	Cut:       "lines were longer than max_line or max_message, and only their beginning was matched",
	Stray:     "records of several lines do not begin with one that fits the multiline pattern",
	Keyless:   "lines fit an event but lack a key field, and were not judged",
	Malformed: "lines are not JSON objects, or not CSV rows with the spec's columns, and were not judged",
	BadTime:   "events have a time that could not be read: check time.field and time.layout",
	Undated: "events have no readable time although others in their log have, so they were timed by their arrival, " +
		"or in check by the line before: compare their lines with the others",
	Repeated:  `events are folded into "message repeated N times" lines, and were not counted N times: set expand_repeats: true`,
	Aliasless: "events lack the field that their alias is taken from, so their keys got no other name",
	Crowded:   "lines name more keys than each allows, and only the first of those were judged",
	Future:    "events are dated over a minute ahead of this machine's clock: check time.zone",
	Ahead: "events are dated ahead of the lines around them, so their times fired no deadline: " +
		"check that all writers of the log use one clock and zone",
	SteppedBack: "the log's time stepped back, so waits were counted on from there: " +
		"check that all writers of the log use one clock and zone",
	Offset:     "a log's clock is steadily behind this machine's, so its keys time out after their real wait: check time.zone",
	Late:       "events came later than reorder allows, and were judged out of order",
	Unshuffled: "groups of concurrent events were too large to be tried in every order",
	Forced:     "events were judged early because too many were held for ordering",
	Evicted:    "keys were dropped to stay within max_keys or max_memory, so violations may be missed or false",
	Shed: "idle keys lost their text, fields and trace to stay within max_memory: " +
		"no verdict changes, but their violations say less",
	Unfollowed: "timeouts were forgotten for want of room: no verdict changes, but nobody is told if their keys go on",
	Ungrouped: "streams were forgotten for want of room, and are known only by their names: " +
		"with one_log, a gap may excuse the wrong keys of those streams",
	Unaliased: "aliases were not made, since another key had the name or the key had too many: " +
		"those names' events were judged as their own",
	Unverified: "keys were pending at a gap, so they are unverified and cannot time out until their next event: " +
		"to hear of those that stay silent, set after_gap: report",
	Duplicate:    "events are copies of earlier lines, and were not judged again",
	Unremembered: "lines were forgotten early for want of room, so dedupe would not know their copies",
	Unscheduled:  "the time leapt over more than 100,000 cron moments or 1,000,000 of their events, and the rest of those were not made: check the log's dates",
	Own:          "lines are Riffle's own violations, and were not judged",
	Unwritten:    "violations could not be written to standard output",
	Unlogged:     "messages such as this one could not be written to standard error",
	Outdated:     "events were matched by another revision of the spec, and were not judged",
	Expired: "gap: messages left the fleet's stream before they were judged: " +
		"its retention or max_bytes may be too small, or NATS has lost them",
	RolledBack: "gap: the store of NATS was rolled back or replaced, as by a power cut or a restore, so events may be lost",
	Shortened:  "events were too large for the max_payload of NATS, so their text and fields were cut: no verdict changes",
	Unreadable: "messages in the fleet's stream are damaged, and were not judged",
	Binary:     "files are binary, and were not judged: if one is a log, " + BinaryCure,
	NotUTF8: "lines are not UTF-8, so patterns and keys with other characters than ASCII may have missed them: " +
		"convert the file from its encoding, as in iconv -f WINDOWS-1252 -t UTF-8",
	Enclosed: "files are one JSON object with a list of records inside it, and those were not judged: " +
		"take the list out by its name, as in jq '.Records' FILE",
	Pasted: "logs go back in time and then over the same time again, as logs do that were pasted one after the other: " +
		"unless a clock was set back, give each as a file of its own, or sort the lines by time",
	Grouped:                "logs are grouped by key and not in order of time, so timeouts may be missed or false: sort the lines by time",
	Backwards:              "logs are newest first, which their first lines did not show, and were judged backwards: reverse the lines, as with tac",
	"too_many_connections": "connections beyond max_connections were closed",
	"request_deferred":     "requests were answered with 429 or 503, and their records are judged once the exporter sends them again",
	"request_unauthorized": "requests lacked the source's token, and were refused",
	"request_too_large":    "requests were too large, and their records are lost: send smaller batches, or raise max_request or max_memory",
	"request_not_logs":     "requests were for another path than /v1/logs, and were refused: the source takes no traces or metrics",
	"request_empty":        "requests had no log records: check that the client sends OTLP's form, with resourceLogs, scopeLogs and logRecords",
	"request_malformed":    "requests could not be read as OTLP, and their records are lost: the exporter was told why",
	"too_many_attributes":  "records, scopes or resources have over 1,024 attributes, and only the first of those are fields",
	"too_many_senders":     "records are from more than 4,096 senders and files, and were judged as the one log otlp/others",
	"no_header":            "syslog messages have no header, and were judged whole as text from the sender's address",
	"bad_header":           "syslog messages have a broken RFC 5424 header, and what could not be parsed was judged as text",
	"rate_limited":         "messages were dropped by journald's rate limit: raise LogRateLimitBurst in the unit that the gap names",
	Oversized:              "events have keys too long for the fleet's messages, and were not judged",

	Wrapped: "logs look like a container's, whose lines are wrapped by Docker or CRI and may be in parts: " +
		"add --container, or container: true to the source",
	FieldCase:        "lines would be events, but their fields' names are in another letter case: write the names in the spec as the log does",
	"no_distinct":    "events lack the field that rate.distinct names, and were not counted for their rate",
	"bad_duration":   "events have no duration that can be read in the field of time.plus, and were dated by their start: check time.plus and time.unit",
	"not_normalized": "events have a value that cannot be put in the form that normalize names, and were judged with it as it is written",
	"value_case": "lines would be events, but a value is in another letter case or has spaces around it: " +
		"if they are meant, add that spelling to where, or use match with (?i)",
	"json_after_header": "lines have other text before their JSON: set prefix to a pattern for that text, as in prefix: '^[^{]*'",
	"json_truncated": "lines begin a JSON object that does not end: if they were cut, raise max_line or the writer's own limit, " +
		"and if they go on in the next line, set multiline",
	MissingColumn:   "CSV headers lack a column that the spec uses: write the names in the spec as the header does",
	"csv_no_header": "lines come before any CSV header that has the spec's fields: set columns, or begin at the header with from: start",
	"csv_separator": "rows have another separator than the spec's or their header's: set separator, as in separator: ';'",
	"csv_short_row": "rows have fewer cells than there are columns: check columns and separator",
	"csv_quote":     "rows have a quote that does not close at the end of its cell: if cells hold line breaks, set multiline",
}

// Subject is what a count is of. Spec or Source may be empty.
type Subject struct{ Reason, Spec, Source string }

// Meaning says what a reason means, as a sentence about several.
func (s Subject) Meaning() string { return cmp.Or(meanings[s.Reason], "input was dropped: "+s.Reason) }

// Entry is a subject's count, and where it was first met.
type Entry struct {
	Subject
	Count uint64
	First string

	warned time.Time
}

// warnEvery keeps a fault on every line from flooding the log.
const warnEvery = time.Minute

// Board holds the counts. It is safe for concurrent use.
type Board struct {
	logger  *zap.Logger
	mu      sync.Mutex
	entries map[Subject]*Entry
}

// NewBoard warns through logger.
func NewBoard(logger *zap.Logger) *Board {
	return &Board{logger: logger, entries: map[Subject]*Entry{}}
}

// Add counts n more. place is an example's file and line, or "".
func (b *Board) Add(s Subject, n int, place string) {
	if n <= 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.entries[s]
	if e == nil {
		e = &Entry{Subject: s, First: place}
		b.entries[s] = e
	}
	e.Count += uint64(n)
	if now := time.Now(); now.Sub(e.warned) >= warnEvery {
		e.warned = now
		b.logger.Warn(s.Meaning(), zap.String("reason", s.Reason), optional("spec", s.Spec), optional("source", s.Source),
			optional("example", place), zap.Uint64("total", e.Count))
	}
}

func optional(name, value string) zap.Field {
	if value == "" {
		return zap.Skip()
	}
	return zap.String(name, value)
}

// Entries returns the counts, in a fixed order.
func (b *Board) Entries() []Entry {
	b.mu.Lock()
	defer b.mu.Unlock()
	list := make([]Entry, 0, len(b.entries))
	for _, e := range b.entries {
		list = append(list, *e)
	}
	slices.SortFunc(list, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Spec, b.Spec), cmp.Compare(a.Source, b.Source), cmp.Compare(a.Reason, b.Reason))
	})
	return list
}
