package otlp

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protowire"
)

// fromJSON turns a request in OTLP's JSON into protobuf, so that all else is done once for both.
func fromJSON(body []byte) ([]byte, error) {
	body = bytes.TrimPrefix(body, []byte("\ufeff")) // as programs on Windows may write
	// gjson trusts its input.
	if !json.Valid(body) {
		return nil, fmt.Errorf("the body is not one JSON value: %w", json.Unmarshal(body, new(struct{})))
	}
	// A copy would take as much again, and nothing writes to the body any more.
	root := gjson.Parse(unsafe.String(unsafe.SliceData(body), len(body)))
	return appendMembers(make([]byte, 0, len(body)), root, requestKind, 0)
}

// pathError says where in the request a value is wrong. It does not quote the value, which may be log text.
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string { return strings.TrimPrefix(e.path, ".") + ": " + e.cause.Error() }

func within(step string, err error) error {
	var inner *pathError
	switch {
	case err == nil, errors.Is(err, errTooDeep):
		return err
	case errors.As(err, &inner):
		return &pathError{step + inner.path, inner.cause}
	default:
		return &pathError{step, err}
	}
}

// appendMembers passes over unknown names and nulls. It also takes the names of OTLP's
// definition, as the Collector does: to pass over resource_logs would lose every record unnoticed.
func appendMembers(out []byte, object gjson.Result, of kind, depth int) ([]byte, error) {
	if !object.IsObject() {
		return nil, errors.New("a JSON object is needed")
	}
	if depth > maxDepth {
		return nil, errTooDeep
	}
	for name, value := range object.ForEach {
		at := slices.IndexFunc(members[of], func(m member) bool { return m.name == name.Str || m.original == name.Str })
		if at < 0 || value.Type == gjson.Null {
			continue
		}
		m := &members[of][at]
		var err error
		if m.cardinality == repeated {
			out, err = appendRepeated(out, value, m, depth)
		} else {
			out, err = appendField(out, value, m, depth)
		}
		if err != nil {
			return nil, within("."+m.name, err)
		}
	}
	return out, nil
}

func appendRepeated(out []byte, array gjson.Result, m *member, depth int) ([]byte, error) {
	if !array.IsArray() {
		return nil, errors.New("an array is needed")
	}
	for index, item := range array.ForEach {
		var err error
		out, err = appendField(out, item, m, depth)
		if err != nil {
			return nil, within(fmt.Sprintf("[%d]", index.Int()), err)
		}
	}
	return out, nil
}

func appendField(out []byte, value gjson.Result, m *member, depth int) ([]byte, error) {
	out = protowire.AppendVarint(out, uint64(m.tag))
	if !m.kind.isMessage() {
		return appendScalar(out, value, m.kind)
	}
	start := len(out)
	out, err := appendMembers(out, value, m.kind, depth+1)
	if err != nil {
		return nil, err
	}
	var room [binary.MaxVarintLen64]byte
	length := protowire.AppendVarint(room[:0], uint64(len(out)-start))
	return slices.Insert(out, start, length...), nil
}

func appendScalar(out []byte, value gjson.Result, of kind) ([]byte, error) {
	isString := value.Type == gjson.String
	// Any number may be in quotes.
	number := value.Raw
	if isString {
		number = value.Str
	}
	switch of {
	case boolKind:
		return protowire.AppendVarint(out, protowire.EncodeBool(value.Bool())), need(value.IsBool(), "true or false")
	case intKind:
		n, isInteger := parseInteger(number)
		return protowire.AppendVarint(out, uint64(n)), need(isInteger, "a 64-bit integer")
	case timeKind:
		n, isTime := parseTime(number)
		return protowire.AppendFixed64(out, n), need(isTime, "a number of nanoseconds since 1970")
	case severityKind:
		n, isSeverity := parseSeverity(number)
		return protowire.AppendVarint(out, uint64(n)), need(isSeverity, "an integer")
	case doubleKind:
		f, err := strconv.ParseFloat(number, 64)
		return protowire.AppendFixed64(out, math.Float64bits(f)), need(err == nil, "a number")
	case idKind:
		id, err := hex.DecodeString(value.Str)
		return protowire.AppendBytes(out, id), need(isString && err == nil, "a string of hex digits")
	case bytesKind:
		data, err := decodeBase64(value.Str)
		return protowire.AppendBytes(out, data), need(isString && err == nil, "a string in base64")
	default:
		return protowire.AppendString(out, value.Str), need(isString, "a string")
	}
}

func need(isMet bool, what string) error {
	if isMet {
		return nil
	}
	return errors.New(what + " is needed")
}

// parseInteger also takes forms such as 1e3 and 2.0, as protobuf's JSON does.
func parseInteger(text string) (n int64, isInteger bool) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err == nil {
		return n, true
	}
	f, err := strconv.ParseFloat(text, 64)
	return int64(f), err == nil && f == math.Trunc(f) && math.Abs(f) < math.MaxInt64
}

func parseTime(text string) (nanoseconds uint64, isTime bool) {
	nanoseconds, err := strconv.ParseUint(text, 10, 64)
	if err == nil {
		return nanoseconds, true
	}
	n, isInteger := parseInteger(text)
	return uint64(n), isInteger && n >= 0
}

// parseSeverity also takes the enum's names. OTLP forbids them, but general protobuf libraries write them.
func parseSeverity(text string) (n int64, isSeverity bool) {
	if name, isName := strings.CutPrefix(text, "SEVERITY_NUMBER_"); isName {
		return int64(max(0, slices.Index(severities[:], name))), true
	}
	return parseInteger(text)
}

// decodeBase64 takes either alphabet, with or without padding.
func decodeBase64(text string) ([]byte, error) {
	text = strings.TrimRight(text, "=")
	if strings.ContainsAny(text, "-_") {
		return base64.RawURLEncoding.DecodeString(text)
	}
	return base64.RawStdEncoding.DecodeString(text)
}
