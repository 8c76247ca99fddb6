package otlp

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"riffle/sources/sourcetest"
)

func (r *rig) dialGRPC(secure credentials.TransportCredentials) *grpc.ClientConn {
	conn, err := grpc.NewClient(r.source.listen, grpc.WithTransportCredentials(secure))
	must(r, err)
	r.Cleanup(func() { conn.Close() })
	return conn
}

func export(ctx context.Context, conn *grpc.ClientConn, method string, body message, options ...grpc.CallOption) error {
	return conn.Invoke(ctx, method, &body, new(message), append(options, grpc.ForceCodec(verbatim{}))...)
}

func TestGRPCStatuses(t *testing.T) {
	const limit = 1 << 20
	r := newRig(t, sourcetest.Options{"token": {"secret"}, "max_request": {fmt.Sprint(limit)}})
	r.start(nil)
	conn := r.dialGRPC(insecure.NewCredentials())
	one := func(body string) []byte { return marshal(t, service("shop", recordAt(time.Now(), body))) }
	first, large := one("1"), one(strings.Repeat("x", 8*limit))
	plain, zip := grpc.EmptyCallOption{}, grpc.UseCompressor(gzip.Name)
	for _, c := range []struct {
		name, method, token string
		body                []byte
		option              grpc.CallOption
		want                codes.Code
	}{
		{"plain", exportMethod, "secret", first, plain, codes.OK},
		{"gzip", exportMethod, "secret", one("2"), zip, codes.OK},
		{"resend", exportMethod, "secret", first, zip, codes.OK},
		{"empty", exportMethod, "secret", nil, plain, codes.OK},
		{"malformed", exportMethod, "secret", one("x")[:9], plain, codes.InvalidArgument},
		{"large", exportMethod, "secret", large, plain, codes.ResourceExhausted},
		{"large once inflated", exportMethod, "secret", large, zip, codes.ResourceExhausted},
		{"wrong token", exportMethod, "secre", large, plain, codes.Unauthenticated},
		{"traces", "/opentelemetry.proto.collector.trace.v1.TraceService/Export", "secret", nil, plain, codes.Unimplemented},
		{"after all those", exportMethod, "secret", one("3"), plain, codes.OK},
	} {
		ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+c.token)
		if err := export(ctx, conn, c.method, c.body, c.option); status.Code(err) != c.want {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
	r.expect("1", "2", "3")
	got := r.record()
	const want = "map[cut:0 request_empty:1 request_malformed:1 request_not_logs:1 request_too_large:2 request_unauthorized:1]"
	if fmt.Sprint(got.Dropped) != want || len(got.Gaps) != 1+3 {
		t.Errorf("counted %v, with the gaps %q", got.Dropped, got.Gaps)
	}
}

func TestGRPCIsToldToRetryUntilThereIsRoomAndACheckpoint(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.source.heapLimit = func() int64 { return 4 << 20 }
	r.source.timeouts.checkpoint = 500 * time.Millisecond
	r.start(nil)
	conn := r.dialGRPC(insecure.NewCredentials())
	line := strings.Repeat("x", 600<<10)
	first, second := marshal(t, service("a", recordAt(time.Now(), line))), marshal(t, service("b", recordAt(time.Now(), line)))
	checkpoints := r.withhold(make(chan func(), 4))
	expectRetry := func(body []byte, cause string, options ...grpc.CallOption) {
		t.Helper()
		if err := export(t.Context(), conn, exportMethod, body, options...); status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), cause) {
			t.Fatalf("got %v, want UNAVAILABLE for %q", err, cause)
		}
	}
	expectRetry(first, "not checkpointed")
	expectRetry(second, "too many requests")
	expectRetry(second, "too many requests", grpc.UseCompressor(gzip.Name))
	r.withhold(nil)
	(<-checkpoints)()
	r.post(first, 200) // a resend is known by either protocol
	must(t, export(t.Context(), conn, exportMethod, second))
	if got := r.record(); len(got.Lines) != 2 || len(got.Gaps) != 1 {
		t.Errorf("got %d lines, and the gaps %q", len(got.Lines), got.Gaps)
	}
}

func TestAGRPCConnectionOutlastsTheTimeoutsOfARequest(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.source.timeouts.header, r.source.timeouts.body = 500*time.Millisecond, 500*time.Millisecond
	r.start(nil)
	conn := r.dialGRPC(insecure.NewCredentials())
	must(t, export(t.Context(), conn, exportMethod, nil))
	for range 2 {
		silent, err := net.Dial("tcp", r.source.listen)
		must(t, err)
		_, _ = io.ReadAll(silent) // it ends when the timeout has passed
		silent.Close()
	}
	if got := conn.GetState(); got != connectivity.Ready {
		t.Error("the connection is", got)
	}
}
