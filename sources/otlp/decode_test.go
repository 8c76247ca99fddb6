package otlp

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	common "go.opentelemetry.io/proto/otlp/common/v1"
	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	resource "go.opentelemetry.io/proto/otlp/resource/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"riffle/sources"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func text(s string) *common.AnyValue {
	return &common.AnyValue{Value: &common.AnyValue_StringValue{StringValue: s}}
}

func pair(key string, value *common.AnyValue) *common.KeyValue {
	return &common.KeyValue{Key: key, Value: value}
}

func service(name string, records ...*logs.LogRecord) *logs.ResourceLogs {
	return &logs.ResourceLogs{
		Resource:  &resource.Resource{Attributes: []*common.KeyValue{pair("service.name", text(name))}},
		ScopeLogs: []*logs.ScopeLogs{{LogRecords: records}},
	}
}

// marshal makes a request. LogsData is the same on the wire, and brings no gRPC with it.
func marshal(t testing.TB, services ...*logs.ResourceLogs) []byte {
	data, err := proto.Marshal(&logs.LogsData{ResourceLogs: services})
	must(t, err)
	return data
}

// render gives all of a request's records as one batch.
func render(r *request) *sources.Batch {
	w := writer{batch: new(sources.Batch), maxLine: 1 << 20}
	for _, p := range r.parts {
		for _, record := range p.records {
			w.add(record)
		}
	}
	return w.batch
}

func fieldMap(d sources.Detail) map[string]string {
	fields := map[string]string{}
	for _, f := range slices.Backward(d.Fields) {
		fields[f.Name] = string(f.Value)
	}
	return fields
}

func withRecords(records string) string {
	return `{"resourceLogs":[{"scopeLogs":[{"logRecords":[` + records + `]}]}]}`
}

const fullRequest = `{"later":[{}], "resourceLogs":[{"schemaUrl":"x",
 "resource":{"attributes":[{"key":"service.name","value":{"stringValue":"shop"}},{"key":"tier","value":{"stringValue":"resource"}}]},
 "scopeLogs":[{"scope":{"name":"cart","attributes":[{"key":"zone","value":{"stringValue":"scope"}}]},"logRecords":[{
  "timeUnixNano":"1772359200000000001","observedTimeUnixNano":1772359209000000000,"severityNumber":14,"flags":1,"eventName":"paid",
  "traceId":"0AF7651916CD43DD8448eb211c80319c","spanId":"b7ad6b7169203331","body":{"stringValue":"\u001b[1morder\u001b[0m \"17\"\n"},
  "attributes":[{"key":"tier","value":{"stringValue":"record"}},{"key":"big","value":{"intValue":9007199254740993}},
   {"key":"least","value":{"intValue":"-9223372036854775808"}},{"key":"ok","value":{"boolValue":false}},{"key":"empty","value":{}},
   {"key":"share","value":{"doubleValue":0.25}},{"key":"raw","value":{"bytesValue":"_-8"}},{"key":"null","value":null},
   {"key":"list","value":{"arrayValue":{"values":[{"stringValue":"a"},{"intValue":"2"}]}}}]}]}]}]}`

func TestARecordBecomesALineWithFields(t *testing.T) {
	r, err := decode([]byte(fullRequest), inJSON, "")
	must(t, err)
	b := render(r)
	want := map[string]string{
		"trace_id": "0af7651916cd43dd8448eb211c80319c", "span_id": "b7ad6b7169203331", "severity": "WARN2", "severity_number": "14",
		"event_name": "paid", "service.name": "shop", "tier": "record", "zone": "scope", "otel.scope.name": "cart", "big": "9007199254740993",
		"least": "-9223372036854775808", "ok": "false", "share": "0.25", "raw": "/+8=", "list": `["a",2]`,
	}
	if got := fieldMap(b.Details[0]); !maps.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
	if string(b.Lines[0]) != `order "17"` || !b.Details[0].Time.Equal(time.Unix(1772359200, 1)) {
		t.Errorf("got %q at %v", b.Lines[0], b.Details[0].Time)
	}
}

func TestWhatARecordLeavesOut(t *testing.T) {
	for record, want := range map[string]string{
		`{}`: "0001-01-01T00:00:00Z map[]",
		`{"traceId":"","spanId":null,"observed_time_unix_nano":1.7723592e18}`:                  "2026-03-01T10:00:00Z map[]",
		`{"traceId":"00000000000000000000000000000000","spanId":"01"}`:                         "0001-01-01T00:00:00Z map[]",
		`{"timeUnixNano":"11651379494838206464","observedTimeUnixNano":"1772359200000000000"}`: "2026-03-01T10:00:00Z map[]",
		`{"severityText":"warning","severityNumber":99}`:                                       "0001-01-01T00:00:00Z map[severity:warning]",
		`{"severityNumber":"SEVERITY_NUMBER_INFO"}`:                                            "0001-01-01T00:00:00Z map[severity:INFO severity_number:9]",
	} {
		r, err := decode([]byte(withRecords(record)), inJSON, "")
		must(t, err)
		b := render(r)
		if got := fmt.Sprint(b.Details[0].Time.Format(time.RFC3339), " ", fieldMap(b.Details[0])); got != want || len(b.Lines[0]) > 0 {
			t.Errorf("%s: got %q and %s, want %s", record, b.Lines[0], got, want)
		}
	}
}

// Protobuf's own library is the second opinion, on the wire and in JSON.
func TestABodyThatIsNoStringBecomesJSON(t *testing.T) {
	double := func(f float64) *common.AnyValue {
		return &common.AnyValue{Value: &common.AnyValue_DoubleValue{DoubleValue: f}}
	}
	array := &common.ArrayValue{Values: []*common.AnyValue{double(math.NaN()), double(math.Inf(-1)), double(1e21), double(3e6), {}}}
	body := &common.AnyValue{Value: &common.AnyValue_KvlistValue{KvlistValue: &common.KeyValueList{Values: []*common.KeyValue{
		pair("msg", text("<é> \"a\"\\\n\x1b")),
		pair("n", &common.AnyValue{Value: &common.AnyValue_IntValue{IntValue: -17}}),
		pair("is", &common.AnyValue{Value: &common.AnyValue_BoolValue{BoolValue: true}}),
		pair("raw", &common.AnyValue{Value: &common.AnyValue_BytesValue{BytesValue: []byte{0xff, 0}}}),
		pair("list", &common.AnyValue{Value: &common.AnyValue_ArrayValue{ArrayValue: array}}),
	}}}}
	const want = `{"msg":"<é> \"a\"\\\n\u001b","n":-17,"is":true,"raw":"/wA=","list":["NaN","-Infinity",1e+21,3000000,null]}`
	sent := service("shop", &logs.LogRecord{Body: body})
	asJSON, err := protojson.Marshal(&logs.LogsData{ResourceLogs: []*logs.ResourceLogs{sent}})
	must(t, err)
	for in, data := range map[encoding][]byte{inProtobuf: marshal(t, sent), inJSON: asJSON} {
		r, err := decode(data, in, "")
		must(t, err)
		if got := string(render(r).Lines[0]); got != want {
			t.Errorf("%s: got %s", in, got)
		}
	}
}

func TestFaultsInJSONAreNamed(t *testing.T) {
	nested := func(levels int) string {
		return withRecords(`{"body":` + strings.Repeat(`{"kvlistValue":{"values":[{"value":`, levels) + "{}" + strings.Repeat("}]}}", levels) + "}")
	}
	for body, want := range map[string]string{
		``: "not one JSON value", `{} {}`: "not one JSON value", `[]`: "a JSON object is needed",
		`{"resourceLogs":{}}`: "resourceLogs: an array is needed",
		withRecords(`{},{"traceId":"CvdlGRbNQ92ESOshHIAxnA=="}`): "resourceLogs[0].scopeLogs[0].logRecords[1].traceId: a string of hex digits is needed",
		withRecords(`{"timeUnixNano":-1}`):                       "timeUnixNano: a number of nanoseconds",
		withRecords(`{"body":"plain"}`):                          "body: a JSON object is needed",
		withRecords(`{"body":{"intValue":1.5}}`):                 "body.intValue: a 64-bit integer",
		withRecords(`{"body":{"intValue":9223372036854775808}}`): "body.intValue: a 64-bit integer",
		withRecords(`{"body":{"stringValue":7}}`):                "body.stringValue: a string",
		nested(66): "nested more than 64 deep",
	} {
		if _, err := decode([]byte(body), inJSON, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %s", body, err, want)
		}
	}
	_, err := decode([]byte(nested(64)), inJSON, "")
	must(t, err)
}

func TestSendersAreNamedByTheirResource(t *testing.T) {
	for attributes, want := range map[string]string{
		"":                  "otlp/unknown_service@192.0.2.7",
		"service.name=shop": "otlp/shop@192.0.2.7",
		"service.name=shop host.name=web1 process.pid=7":         "otlp/shop@web1[7]",
		"service.name=shop service.instance.id=a process.pid=7":  "otlp/shop@a",
		"k8s.container.name=app k8s.pod.name=web-1 host.name=n1": "otlp/app@web-1",
		"service.name=caf\xe9 host.name=h":                       "otlp/caf?@h",
	} {
		var fields []sources.Field
		for attribute := range strings.FieldsSeq(attributes) {
			name, value, _ := strings.Cut(attribute, "=")
			fields = append(fields, sources.Field{Name: name, Value: []byte(value)})
		}
		if got := identityOf(fields).name("192.0.2.7"); got != want {
			t.Errorf("%q: got %s, want %s", attributes, got, want)
		}
	}
}

func TestASendersRecordsAreSortedAcrossScopesAndResources(t *testing.T) {
	at := func(n uint64) *logs.LogRecord { return &logs.LogRecord{TimeUnixNano: n, Body: text(fmt.Sprint(n))} }
	r, err := parse(marshal(t, service("a", at(5), at(3)), service("b", at(2), at(0), at(1)), service("a", at(4))), "")
	must(t, err)
	if got := fmt.Sprintf("%s", render(r).Lines); got != "[3 4 5 2 0 1]" || len(r.parts) != 2 || r.parts[0].id == r.parts[1].id {
		t.Errorf("got %s in %d parts", got, len(r.parts))
	}
}

func TestOnlyARequestWithoutTimesIsKnownByItsPeer(t *testing.T) {
	for at, wantSame := range map[uint64]bool{0: false, 1: true} {
		body := marshal(t, service("shop", &logs.LogRecord{TimeUnixNano: at}))
		one, err := parse(body, "192.0.2.1")
		must(t, err)
		other, err := parse(body, "192.0.2.2")
		must(t, err)
		if isSame := one.parts[0].id == other.parts[0].id; isSame != wantSame {
			t.Errorf("with the time %d, they are the same: %v", at, isSame)
		}
	}
}

func FuzzProtobuf(f *testing.F) {
	seed, err := fromJSON([]byte(fullRequest))
	must(f, err)
	f.Add(seed)
	f.Add(seed[:len(seed)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		var want logs.LogsData
		isSound := proto.Unmarshal(data, &want) == nil
		r, err := parse(data, "")
		if err != nil {
			if isSound && !errors.Is(err, errTooDeep) {
				t.Fatal("protobuf's own library reads it, but:", err)
			}
			return
		}
		lines := len(render(r).Lines)
		for _, resourceLogs := range want.ResourceLogs {
			for _, scopeLogs := range resourceLogs.ScopeLogs {
				lines -= len(scopeLogs.LogRecords)
			}
		}
		if isSound && lines != 0 {
			t.Fatalf("there are %d lines more than records", lines)
		}
	})
}

func FuzzJSON(f *testing.F) {
	f.Add([]byte(fullRequest))
	f.Add([]byte(withRecords(`{"body":{"kvlistValue":{"values":[{"key":"\ud83d","value":{"doubleValue":"NaN"}}]}}}`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		body, err := fromJSON(data)
		if err != nil {
			return
		}
		r, err := parse(body, "")
		must(t, err)
		for _, p := range r.parts {
			for _, record := range p.records {
				if line := appendJSON(nil, headingOf(record.message).body); !json.Valid(line) {
					t.Fatalf("%q is not JSON", line)
				}
			}
		}
	})
}

func TestEachLoggerOfARequestIsASequenceUnlessAFileIsNamed(t *testing.T) {
	sequences := func(text string) (found []uint64) {
		record := `{"body":{"stringValue":"` + text + `"}}`
		ofFile := `{"attributes":[{"key":"log.file.name","value":{"stringValue":"a.log"}}]}`
		var data logs.LogsData
		err := protojson.Unmarshal([]byte(`{"resourceLogs":[{"scopeLogs":[{"scope":{"name":"a"},"logRecords":[`+record+`,`+record+
			`]},{"scope":{"name":"b"},"logRecords":[`+record+`,`+ofFile+`]}]}]}`), &data)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := proto.Marshal(&data)
		r, err := parse(body, "")
		if err != nil {
			t.Fatal(err)
		}
		for _, detail := range render(r).Details {
			found = append(found, detail.Sequence)
		}
		return found
	}
	one, other := sequences("one"), sequences("other")
	if one[0] != one[1] || one[0] == one[2] || one[0] == other[0] || one[3] != 0 || other[3] != 0 {
		t.Errorf("two requests have the sequences %v and %v", one, other)
	}
}
