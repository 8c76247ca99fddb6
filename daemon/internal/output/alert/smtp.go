package alert

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/wneessen/go-mail/smtp"

	"riffle/daemon/internal/text/readable"
)

// Encryption is how the connection to a mail server is protected.
type Encryption string

// The kinds of encryption, by their names in the configuration.
const (
	StartTLS    Encryption = "starttls"
	ImplicitTLS Encryption = "tls"
	Unencrypted Encryption = "none"
)

// MailServer takes mail by SMTP.
type MailServer struct {
	Host, Port string
	Encryption Encryption
	TLS        TLS
	// User is empty if there is no login.
	User, Password string
	// Timeout, unless it is zero, replaces the limit of each step before the mail's end.
	Timeout time.Duration
}

// How long each step may take. Those from commandLimit to acceptanceLimit are RFC 5321's, section 4.5.3.2.
const (
	connectLimit   = 10 * time.Second
	commandLimit   = 5 * time.Minute
	dataStartLimit = 2 * time.Minute
	dataBlockLimit = 3 * time.Minute
	// acceptanceLimit is never shortened: by then the server has the mail, so another attempt would deliver a copy.
	acceptanceLimit = 10 * time.Minute
	// quitLimit is short, since the next mail waits and the answer changes nothing.
	quitLimit = time.Second
)

// allow begins a step that has the limit, unless the receiver has its own.
func (s MailServer) allow(socket net.Conn, limit time.Duration) {
	setLimit(socket, cmp.Or(s.Timeout, limit))
}

func setLimit(socket net.Conn, limit time.Duration) {
	_ = socket.SetDeadline(time.Now().Add(limit)) // it fails only on a closed socket, as the step then does
}

// envelope has the addresses that the server goes by, each in angle brackets.
type envelope struct{ from, to string }

// submit hands over one mail, on a connection of its own.
func (s MailServer) submit(ctx context.Context, e envelope, content io.WriterTo) error {
	const noAnswer = "the mail server did not answer in time (check its port, and that encryption suits the port)"
	err := s.converse(ctx, e, content)
	if err == nil {
		return nil
	}
	if fault := tlsFault(err, "the mail server"); fault != nil {
		return fault
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("%s: %w", noAnswer, err)
	}
	if ctx.Err() != nil {
		return errors.New(noAnswer)
	}
	return err
}

func (s MailServer) converse(ctx context.Context, e envelope, content io.WriterTo) error {
	dialer := net.Dialer{Timeout: cmp.Or(s.Timeout, connectLimit)}
	socket, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(s.Host, s.Port))
	if err != nil {
		return err
	}
	defer socket.Close()
	// The client knows no context, so it is stopped by the closing of its socket.
	stop := context.AfterFunc(ctx, func() { socket.Close() })
	defer stop()

	client, err := s.greet(socket)
	if err != nil {
		return err
	}
	if s.User != "" {
		s.allow(socket, commandLimit)
		if err := s.logIn(client); err != nil {
			return err
		}
	}
	// Mail that asks for SMTPUTF8 without need can bounce at a later server that lacks it.
	addresses := e.from + e.to
	client.SkipSMTPUTF8(utf8.RuneCountInString(addresses) == len(addresses))
	s.allow(socket, commandLimit)
	if err := client.Mail(e.from); err != nil {
		return smtpFault("the sender", err)
	}
	s.allow(socket, commandLimit)
	if err := client.Rcpt(e.to); err != nil {
		return smtpFault("the recipient", err)
	}
	if err := s.transfer(socket, client, content); err != nil {
		return smtpFault("the mail", err)
	}
	setLimit(socket, quitLimit)
	_ = client.Quit() // the mail is taken, whatever comes of this
	return nil
}

// greet returns a client whose connection is as encrypted as it is meant to be.
func (s MailServer) greet(conn net.Conn) (*smtp.Client, error) {
	config := s.TLS.config()
	config.ServerName = cmp.Or(config.ServerName, s.Host)
	if s.Encryption == ImplicitTLS {
		conn = tls.Client(conn, config)
	}
	s.allow(conn, commandLimit)
	client, err := smtp.NewClient(conn, s.Host)
	if err != nil {
		return nil, smtpFault("the connection", err)
	}
	s.allow(conn, commandLimit)
	if err := client.Hello(cmp.Or(hostName(), "localhost")); err != nil {
		return nil, smtpFault("the greeting", err)
	}
	if s.Encryption != StartTLS {
		return client, nil
	}
	if offered, _ := client.Extension("STARTTLS"); !offered {
		return nil, errors.New("the mail server does not offer STARTTLS: to send unencrypted, set encryption to none")
	}
	s.allow(conn, commandLimit)
	if err := client.StartTLS(config); err != nil {
		return nil, smtpFault("STARTTLS", err)
	}
	return client, nil
}

func (s MailServer) logIn(client *smtp.Client) error {
	// The configuration allows a login without encryption only on loopback.
	const allowUnencrypted = true
	_, list := client.Extension("AUTH")
	var login smtp.Auth
	switch offered := strings.Fields(strings.ToUpper(list)); {
	case slices.Contains(offered, "PLAIN"):
		login = smtp.PlainAuth("", s.User, s.Password, s.Host, allowUnencrypted)
	case slices.Contains(offered, "LOGIN"):
		login = smtp.LoginAuth(s.User, s.Password, s.Host, allowUnencrypted)
	case slices.Contains(offered, "CRAM-MD5"):
		login = smtp.CRAMMD5Auth(s.User, s.Password)
	case s.Encryption == Unencrypted:
		return errors.New("the mail server offers no login on an unencrypted connection: set encryption to starttls")
	default:
		return errors.New("the mail server offers no login by PLAIN, LOGIN or CRAM-MD5")
	}
	err := client.Auth(login)
	if reply, ok := errors.AsType[*textproto.Error](err); ok {
		// The server's own words might repeat the password.
		return smtpFault("the login", &textproto.Error{Code: reply.Code, Msg: "(check user and password)"})
	}
	if err != nil {
		return smtpFault("the login", err)
	}
	return nil
}

func (s MailServer) transfer(socket net.Conn, client *smtp.Client, content io.WriterTo) error {
	s.allow(socket, dataStartLimit)
	data, err := client.Data()
	if err != nil {
		return err
	}
	s.allow(socket, dataBlockLimit)
	if _, err := content.WriteTo(data); err != nil {
		return err
	}
	setLimit(socket, max(s.Timeout, acceptanceLimit))
	return data.Close()
}

// smtpFault words the failure of a step. Only a reply from 500 up is final.
func smtpFault(step string, err error) error {
	const longestReply, firstFinal = 300, 500
	if _, garbled := errors.AsType[textproto.ProtocolError](err); garbled {
		return errors.New("the mail server's answer is not valid SMTP")
	}
	reply, ok := errors.AsType[*textproto.Error](err)
	if !ok {
		return fmt.Errorf("the mail server broke off at %s: %w", step, err)
	}
	words := maxChars(longestReply, readable.Safe(reply.Msg))
	if reply.Code >= firstFinal {
		return permanentError{fmt.Errorf("the mail server refused %s: %d %s", step, reply.Code, words)}
	}
	return fmt.Errorf("the mail server put off %s: %d %s", step, reply.Code, words)
}

// hostName is empty on a system that has none.
func hostName() string {
	name, _ := os.Hostname()
	return name
}
