package token

import (
	"strings"
	"testing"
)

func TestSplit(t *testing.T) {
	marks := map[Kind]string{Word: "", Code: "?", Value: "#", Header: "^"}
	for line, want := range map[string]string{
		"Mar  1 10:00:00 web1 sshd[7]: Accepted key.":      "^Mar ^1 ^10:00:00 ?web1 sshd #7 Accepted key",
		"INFO blk_-123456 from 10.0.0.1:50010 for a@b.c":   "^INFO #blk_-123456 from #10.0.0.1:50010 for #a@b.c",
		"GET /shop/cart?x=y status=200 postfix/smtpd":      "GET #shop #cart #x #y status #200 postfix smtpd",
		"event 5 took 12 ms, then E7 and 9":                "event ?5 took #12 ms then ?E7 and ?9",
		"Auftrag geprüft\n  at a stack trace that follows": "Auftrag geprüft",
	} {
		var got []string
		for _, token := range Split(nil, []byte(line)) {
			got = append(got, marks[token.Kind]+string(token.In([]byte(line))))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gave %q, want %q", line, got, want)
		}
	}
}
