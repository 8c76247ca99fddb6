package config

import (
	"fmt"
	"net/url"
	"testing"

	"riffle/daemon/internal/output/alert"
	"riffle/spec/strictyaml"
)

func optionsOf(t *testing.T, text string) *options {
	root, err := strictyaml.Parse("test", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return (&options{}).within(root)
}

func TestProxyChoice(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://plain.test:3128")
	t.Setenv("HTTPS_PROXY", "http://secure.test:3128")
	t.Setenv("NO_PROXY", ".inside.test")
	for _, c := range []struct{ keys, url, want string }{
		{"{}", "http://hooks.test", "http://plain.test:3128"},
		{"{}", "https://hooks.test", "http://secure.test:3128"},
		{"{}", "https://hooks.inside.test", "<nil>"},
		{"{}", "http://127.0.0.1:9093", "<nil>"},
		{"proxy: none", "https://hooks.test", "<nil>"},
		{"proxy: socks5://own.test:1080", "https://hooks.inside.test", "socks5://own.test:1080"},
	} {
		target, _ := url.Parse(c.url)
		if got := fmt.Sprint(readProxy(optionsOf(t, c.keys))(target)); got != c.want {
			t.Errorf("%s with %s goes through %s, want %s", c.url, c.keys, got, c.want)
		}
	}
}

func TestDefaultEncryption(t *testing.T) {
	for keys, want := range map[string]alert.Encryption{
		"server: mail.test:25":                            alert.StartTLS,
		"server: mail.test:465":                           alert.ImplicitTLS,
		"server: localhost.test:25":                       alert.StartTLS,
		"server: localhost:25":                            alert.Unencrypted,
		"server: '[::1]:25'":                              alert.Unencrypted,
		"{server: '127.0.0.1:25', tls: {server_name: a}}": alert.StartTLS,
		"{server: 'mail.test:25', encryption: none}":      alert.Unencrypted,
	} {
		if got := mailServer(optionsOf(t, keys)).Encryption; got != want {
			t.Errorf("%s gives %s, want %s", keys, got, want)
		}
	}
}
