package judge

import "testing"

func TestWhichSourcesAreOneLog(t *testing.T) {
	for source, want := range map[string]string{
		"/var/log/app.log":             "/var/log/app.log",
		"/var/log/job-17.log":          "/var/log/job-17.log",
		"web20260301:/var/log/app.log": "web20260301:/var/log/app.log",
		"web1:":                        "web1:",
		"db1:/pg/postgresql-2026-03-01_000000.log": "db1:/pg/postgresql-*.log",
		"/pg/postgresql-Mon.log":                   "/pg/postgresql-*.log",
		"/var/log/remote/web1/2026/03/01/auth.log": "/var/log/remote/web1/*/auth.log",
		"otlp/shop@web-1:80":                       "otlp",
		"web1:otlp/shop@web-1":                     "web1:otlp",
		"/var/log/otlp/shop.log":                   "/var/log/otlp/shop.log",
	} {
		if got := logOf(source); got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}
