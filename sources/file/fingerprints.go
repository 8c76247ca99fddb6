package file

import (
	"bytes"
	"cmp"
	"slices"
	"sort"
	"strings"
)

// fingerprints finds the logs that have a part which begins as a file does, without
// looking at every log. It is sorted by fingerprint, and then by the log's path.
type fingerprints []*indexed

type indexed struct {
	fingerprint []byte
	log         *peer
}

func (a *indexed) compare(b *indexed) int {
	return cmp.Or(bytes.Compare(a.fingerprint, b.fingerprint), strings.Compare(a.log.path, b.log.path))
}

func (h *fingerprints) add(l *peer, parts []record) {
	for i := range parts {
		if len(parts[i].Fingerprint) == 0 {
			continue
		}
		filed := &indexed{parts[i].Fingerprint, l}
		at, _ := slices.BinarySearchFunc(*h, filed, (*indexed).compare)
		*h = slices.Insert(*h, at, filed)
	}
}

func (h *fingerprints) remove(l *peer, parts []record) {
	for i := range parts {
		at, isFiled := slices.BinarySearchFunc(*h, &indexed{parts[i].Fingerprint, l}, (*indexed).compare)
		if isFiled {
			*h = slices.Delete(*h, at, at+1)
		}
	}
}

// after returns the place of the first fingerprint that sorts after text.
func (h *fingerprints) after(text []byte) int {
	return sort.Search(len(*h), func(i int) bool { return bytes.Compare((*h)[i].fingerprint, text) > 0 })
}

// logsLike returns the logs with a fingerprint that begins with this one, or that this one begins with.
func (h *fingerprints) logsLike(fingerprint []byte) map[*peer]bool {
	logs := map[*peer]bool{}
	end := h.after(fingerprint)
	for _, longer := range (*h)[end:] {
		if !bytes.HasPrefix(longer.fingerprint, fingerprint) {
			break
		}
		logs[longer.log] = true
	}
	for end > 0 {
		filed := (*h)[end-1]
		shared := sharedLength(filed.fingerprint, fingerprint)
		if shared == len(filed.fingerprint) {
			logs[filed.log] = true
			end--
		} else {
			// Any beginning of fingerprint that sorts before this one is within what the two share.
			end = h.after(fingerprint[:shared])
		}
	}
	return logs
}

// sharedLength is the number of bytes that both begin with.
func sharedLength(a, b []byte) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}
