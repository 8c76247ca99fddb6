package file

import (
	"bytes"
	"cmp"
	"slices"
	"sort"
	"strings"
)

// heads finds the logs that have a part which begins as a file does, without
// looking at every log. It is sorted by head, and then by the log's path.
type heads []*filedHead

type filedHead struct {
	head []byte
	log  *log
}

func (a *filedHead) compare(b *filedHead) int {
	return cmp.Or(bytes.Compare(a.head, b.head), strings.Compare(a.log.path, b.log.path))
}

func (h *heads) add(l *log, parts []record) {
	for i := range parts {
		if len(parts[i].Head) == 0 {
			continue
		}
		filed := &filedHead{parts[i].Head, l}
		at, _ := slices.BinarySearchFunc(*h, filed, (*filedHead).compare)
		*h = slices.Insert(*h, at, filed)
	}
}

func (h *heads) remove(l *log, parts []record) {
	for i := range parts {
		at, isFiled := slices.BinarySearchFunc(*h, &filedHead{parts[i].Head, l}, (*filedHead).compare)
		if isFiled {
			*h = slices.Delete(*h, at, at+1)
		}
	}
}

// after returns the place of the first head that sorts after text.
func (h *heads) after(text []byte) int {
	return sort.Search(len(*h), func(i int) bool { return bytes.Compare((*h)[i].head, text) > 0 })
}

// logsLike returns the logs with a head that begins with this one, or that this one begins with.
func (h *heads) logsLike(head []byte) map[*log]bool {
	logs := map[*log]bool{}
	end := h.after(head)
	for _, longer := range (*h)[end:] {
		if !bytes.HasPrefix(longer.head, head) {
			break
		}
		logs[longer.log] = true
	}
	for end > 0 {
		filed := (*h)[end-1]
		shared := sharedLength(filed.head, head)
		if shared == len(filed.head) {
			logs[filed.log] = true
			end--
		} else {
			// Any beginning of head that sorts before this one is within what the two share.
			end = h.after(head[:shared])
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
