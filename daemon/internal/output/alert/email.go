package alert

import (
	"context"
	netmail "net/mail"
	"strings"

	"github.com/wneessen/go-mail"

	"riffle/daemon/internal/text/readable"
)

// DefaultSubject and DefaultMail are the templates of a mail's subject and text.
const (
	DefaultSubject = `[{{if .Recovery}}resolved{{else}}{{.Severity}}{{end}}] {{.Spec}}: {{plain .Reason}}`
	DefaultMail    = `{{.Reason | plain | maxChars 10000}}
{{with .Description}}
{{.}}
{{end}}{{with .Recovery}}
The key went on at {{place .Source .Line | plain}}:
  {{.Text | plain | maxChars 10000}}

This had been reported:
{{end}}
Spec:      {{.Spec}}
Severity:  {{.Severity}}
Kind:      {{.Kind}}
{{with .Key}}Key:       {{pairs . | plain}}
{{end}}{{with .Expected}}Expected:  {{join . ", "}}
{{end}}{{with .Fields}}Fields:    {{pairs . | plain | maxChars 10000}}
{{end}}{{if not .At.IsZero}}Time:      {{.At.Format "2006-01-02 15:04:05 MST"}}
{{end}}{{if gt .Count 1}}Count:     {{.Count}}
{{end}}Host:      {{host}}
ID:        {{.ID}}
{{if .Text}}
The line, at {{place .Source .Line | plain}}:
  {{.Text | plain | maxChars 10000}}
{{end}}{{with .Trace}}
The key's last events:
{{range .}}  {{if not .At.IsZero}}{{.At.Format "2006-01-02 15:04:05"}}  {{end}}{{.Event}}  {{place .Source .Line | plain}}
{{end}}{{end}}`
)

// longestSubject keeps even a subject without spaces within SMTP's 998 bytes a line.
const longestSubject = 200

// Email mails a message to one of its recipients.
type Email struct {
	Server MailServer
	From   *netmail.Address
	// To is all whom the mail names, and Recipient the one whom this sender delivers it to.
	To            []*netmail.Address
	Recipient     *netmail.Address
	Subject, Body *Body
}

// Send implements Sender.
func (e Email) Send(ctx context.Context, m *Message) error {
	letter, err := e.compose(m)
	if err != nil {
		return permanentError{err}
	}
	return e.Server.submit(ctx, envelope{from: bracketed(e.From), to: bracketed(e.Recipient)}, letter)
}

// compose puts log text into no header but the subject.
func (e Email) compose(m *Message) (*mail.Msg, error) {
	subject, err := e.Subject.render(m)
	if err != nil {
		return nil, err
	}
	text, err := e.Body.render(m)
	if err != nil {
		return nil, err
	}
	letter := mail.NewMsg(mail.WithNoDefaultUserAgent())
	letter.FromMailAddress(e.From)
	letter.ToMailAddress(e.To...)
	letter.Subject(subjectLine(string(subject)))
	letter.SetGenHeader("Auto-Submitted", "auto-generated") // so that no out-of-office reply comes back
	letter.SetBodyString(mail.TypeTextPlain, string(text))

	// A mail that is sent again has the same Message-ID, by which mail programs drop it.
	domain := e.From.Address[strings.LastIndex(e.From.Address, "@"):]
	firing := "<riffle." + m.ID + domain + ">"
	if m.Status == Resolved {
		letter.SetGenHeader(mail.HeaderMessageID, "<riffle."+m.ID+".resolved"+domain+">")
		letter.SetGenHeader(mail.HeaderInReplyTo, firing)
		letter.SetGenHeader(mail.HeaderReferences, firing)
	} else {
		letter.SetGenHeader(mail.HeaderMessageID, firing)
	}
	return letter, nil
}

func subjectLine(text string) string {
	line := readable.Safe(strings.Join(strings.Fields(text), " "))
	// A mail program would decode what follows =? into any characters at all.
	line = strings.ReplaceAll(line, "=?", "= ?")
	return maxChars(longestSubject, line)
}

// bracketed writes an address without its owner's name.
func bracketed(a *netmail.Address) string { return (&netmail.Address{Address: a.Address}).String() }
