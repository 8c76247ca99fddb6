package alert

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestMaxChars(t *testing.T) {
	for _, c := range []struct {
		limit      int
		text, want string
	}{
		{3, "abc", "abc"}, {3, "abcd", "ab…"}, {3, "äöü", "äöü"}, {1, "ab", "…"}, {0, "a", ""}, {-1, "", ""},
		{4, "😀😀", "😀😀"}, {4, "😀😀a", "😀…"},
		{5, "a&amp;b", "a…"}, {7, "a&amp;bc", "a&amp;…"},
	} {
		if got := maxChars(c.limit, c.text); got != c.want {
			t.Errorf("%q at %d is %q, want %q", c.text, c.limit, got, c.want)
		}
	}
}

func TestMaxBytesCountsEscapes(t *testing.T) {
	m := &Message{}
	m.Text = strings.Repeat("a\"<é😀\x01", 4)
	whole, _ := json.Marshal(m.Text)
	for limit := range len(whole) {
		m.Count = limit
		body, err := ParseBody(`"{{maxBytes .Count .Text}}"`, "application/json")
		if err != nil {
			t.Fatal(err)
		}
		sent, err := body.render(m)
		var got string
		if err != nil || json.Unmarshal(sent, &got) != nil || !utf8.Valid(sent) {
			t.Fatalf("at %d: %s, %v", limit, sent, err)
		}
		const quotes, longestEscape = 2, 6
		size, fits := len(sent)-quotes, len(whole)-quotes <= limit
		if size > limit || size <= limit-longestEscape || fits != (got == m.Text) || !strings.HasPrefix(m.Text, strings.TrimSuffix(got, ellipsis)) {
			t.Errorf("at %d: %s", limit, sent)
		}
	}
}
