package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/net/http/httpproxy"

	"riffle/daemon/internal/output/alert"
)

// receiverTLS reads the tls section and its files, so each reload takes up renewed ones.
func receiverTLS(receiver *options) alert.TLS {
	o := receiver.within(receiver.Get("tls"))
	defer o.Close()
	trust := alert.TLS{ServerName: o.Text("server_name", "")}
	authorities, hasAuthorities := o.file("ca")
	if hasAuthorities {
		trust.Authorities = x509.NewCertPool()
		if !trust.Authorities.AppendCertsFromPEM(authorities) {
			o.Fail("ca", o.Path("ca", "")+" has no certificate in PEM format")
		}
	}
	if (o.Path("cert", "") == "") != (o.Path("key", "") == "") {
		receiver.Fail("tls", "tls needs both cert and key, or neither")
	}
	cert, hasCert := o.file("cert")
	key, hasKey := o.file("key")
	if hasCert && hasKey {
		pair, err := tls.X509KeyPair(cert, key)
		if err != nil {
			o.Fail("cert", "cert and key cannot be used: "+strings.TrimPrefix(err.Error(), "tls: "))
		}
		trust.Certificate = &pair
	}
	return trust
}

// file reads the file that a key names, if it names one that can be read.
func (o *options) file(key string) (content []byte, ok bool) {
	path := o.Path(key, "")
	if path == "" {
		return nil, false
	}
	content, err := os.ReadFile(path)
	if err != nil {
		o.Fail(key, fmt.Sprintf("%s cannot be read: %v", key, err))
	}
	return content, err == nil
}

// httpOptions are what all of an HTTP receiver's URLs have in common.
type httpOptions struct {
	headers map[string]string
	trust   alert.TLS
	proxy   proxyChoice
}

func readHTTPOptions(o *options) httpOptions {
	return httpOptions{headers: headers(o), trust: receiverTLS(o), proxy: readProxy(o)}
}

func (h httpOptions) endpoint(address string) alert.Endpoint {
	var proxy *url.URL
	if u, err := url.Parse(address); err == nil { // checkURL reports any other
		proxy = h.proxy(u)
	}
	return alert.Endpoint{URL: address, Headers: h.headers, Route: alert.NewRoute(h.trust, proxy)}
}

func headers(o *options) map[string]string {
	pairs := o.pairs("headers")
	for name, value := range pairs {
		badHost := strings.EqualFold(name, "Host") && !httpguts.ValidHostHeader(value)
		if badHost || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			o.Fail("headers", fmt.Sprintf("the header %q has a character that HTTP does not allow", name))
		}
	}
	return pairs
}

// proxyChoice returns the proxy for a URL, or nil for a direct connection.
type proxyChoice func(*url.URL) *url.URL

// readProxy does not quote the proxy, which may hold a password.
func readProxy(o *options) proxyChoice {
	text := o.Text("proxy", "")
	switch text {
	case "":
		fromEnvironment := httpproxy.FromEnvironment().ProxyFunc()
		return func(u *url.URL) *url.URL {
			proxy, _ := fromEnvironment(u) // it fails only within a CGI script
			return proxy
		}
	case "none":
		return func(*url.URL) *url.URL { return nil }
	default:
		proxy, err := url.Parse(text)
		if err != nil || proxy.Hostname() == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, proxy.Scheme) {
			o.Fail("proxy", "proxy must be none, or a URL that begins with http://, https:// or socks5://")
		}
		return func(*url.URL) *url.URL { return proxy }
	}
}
