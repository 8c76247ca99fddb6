package config

import (
	"fmt"
	"net"
	"net/mail"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/output/alert"
)

// emails returns a sender for each recipient, so that one whom the server puts off holds up no other.
func emails(o *options, resolves bool, timeout time.Duration) (senders []alert.Sender) {
	e := alert.Email{Server: mailServer(o)}
	if o.Get("timeout").Present() {
		e.Server.Timeout = timeout
	}
	from := addresses(o, "from", o.Text("from", ""))
	if len(from) > 1 {
		o.Fail("from", "from must be one address")
	}
	if len(from) > 0 {
		e.From = from[0]
	}
	e.To = addresses(o, "to", strings.Join(o.Texts("to"), ", "))
	e.Subject = template(o, "subject", alert.DefaultSubject, alert.PlainText, resolves)
	e.Body = template(o, "body", alert.DefaultMail, alert.PlainText, resolves)
	seen := map[string]bool{}
	for _, recipient := range e.To {
		if seen[recipient.Address] {
			o.Fail("to", recipient.Address+" is named twice")
		}
		seen[recipient.Address] = true
		e.Recipient = recipient
		senders = append(senders, e)
	}
	return senders
}

func addresses(o *options, key, text string) []*mail.Address {
	if text == "" {
		o.Fail(key, fmt.Sprintf("an email alert needs %q, with an address such as ops@example.com", key))
		return nil
	}
	list, err := mail.ParseAddressList(text)
	if err != nil || len(list) == 0 {
		o.Fail(key, fmt.Sprintf("%s cannot be %q: write an address as ops@example.com or Name <ops@example.com>", key, text))
	}
	return list
}

func mailServer(o *options) alert.MailServer {
	s := alert.MailServer{TLS: receiverTLS(o), User: o.Text("user", ""), Password: o.Text("password", "")}
	var err error
	s.Host, s.Port, err = net.SplitHostPort(o.Text("server", ""))
	if port, badPort := strconv.ParseUint(s.Port, 10, 16); err != nil || badPort != nil || port == 0 || s.Host == "" {
		o.Fail("server", "an email alert needs a server: a host and a port, such as mail.example.com:587")
	}
	hasTLS := o.Get("tls").Present()
	switch {
	case o.Get("encryption").Present():
		s.Encryption = alert.Encryption(o.OneOf("encryption", string(alert.StartTLS), string(alert.ImplicitTLS), string(alert.Unencrypted)))
	case s.Port == "465":
		s.Encryption = alert.ImplicitTLS
	case isLoopback(s.Host) && !hasTLS:
		s.Encryption = alert.Unencrypted
	default:
		s.Encryption = alert.StartTLS
	}
	if (s.User == "") != (s.Password == "") {
		o.Fail("user", "a login needs both user and password")
	}
	if s.Encryption == alert.Unencrypted && s.User != "" && !isLoopback(s.Host) {
		o.Fail("encryption", "the password would cross the network unencrypted: set encryption to starttls or tls")
	}
	if s.Encryption == alert.Unencrypted && hasTLS {
		o.Fail("tls", "tls has no effect while encryption is none")
	}
	return s
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
