package spec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// readInBatches lists each event's line and key, and each cause's lines.
func readInBatches(s *Spec, log string, size int) string {
	matcher := NewMatcher(s)
	var headers Headers
	var result Result
	var found []string
	counts := map[string]int{}
	first := 1
	for lines := range slices.Chunk(bytes.Split([]byte(log), []byte("\n")), size) {
		matcher.Match(Input{Lines: lines, Headers: headers, Probed: 4 - first}, &result)
		headers = matcher.HeadersAfter(headers, lines)
		for _, hit := range result.Specs[0].Hits {
			found = append(found, fmt.Sprintf("%d:%s", first+int(hit.Line), hit.Key))
		}
		for _, cause := range result.Specs[0].Causes {
			counts[cause.Reason] += cause.Count
		}
		first += len(lines)
	}
	for reason, count := range counts {
		found = append(found, fmt.Sprintf("%s=%d", reason, count))
	}
	slices.Sort(found)
	return strings.Join(found, " ")
}

func TestHeadersAndCauses(t *testing.T) {
	const events = "key: id\nevents: {a: {where: {msg: opened}}}\n"
	const csv, json = events + "format: csv\n", events + "format: json\n"
	const columns = csv + "columns: [id, msg, note]\n"
	for name, c := range map[string]struct{ spec, log, want string }{
		"a header names the columns":   {csv, "Msg;x;ID\nopened;a,b;7\n;;\n\nopened;;8", "2:7 5:8"},
		"a later header":               {csv, "id,msg\n7,opened\nmsg|id\nopened|8", "2:7 4:8"},
		"a declared separator":         {columns, "sep=:\n7:opened:x", "2:7"},
		"the header wins":              {columns, "note\tmsg\tid\nx\topened\t7", "2:7"},
		"columns rename":               {columns, "Job,msg,note\n7,opened,x", "2:7"},
		"values that look like names":  {csv, "id,msg,a,b\n7,other,msg,id\n8,opened,,", "3:8"},
		"values that nearly fit":       {csv, "id,msg\n7,Opened\n8, opened\n9,OPENED", "value_case=2"},
		"no header":                    {csv, "7,opened", "csv_no_header=1"},
		"a missing column":             {columns, "note,id,text\nx,7,opened", "csv_missing_column=1"},
		"another separator":            {columns, "7;opened;1,5\n8;opened;x", "csv_separator=2"},
		"broken rows":                  {columns, "7,other\n8,\"opened", "csv_quote=1 csv_short_row=1"},
		"JSON":                         {json, `web | {"id":7}` + "\n" + `{"id":7,"msg":"op` + "\nplain", "json_after_header=1 json_truncated=1"},
		"names in another case":        {json, `{"ID":7,"msg":"opened"}` + "\n" + `{"id":7,"Msg":"opened"}`, "field_case=2"},
		"such names beside the spec's": {json, `{"ID":6,"id":7,"msg":"opened"}` + "\n" + `{"ID":7,"msg":"not opened"}`, "1:7"},
	} {
		for _, size := range []int{1, 2, 100} {
			if got := readInBatches(parse(t, c.spec), c.log, size); got != c.want {
				t.Errorf("%s, in batches of %d: got %q, want %q", name, size, got, c.want)
			}
		}
	}
}

func TestChecksNothing(t *testing.T) {
	for expect, want := range map[string]bool{"(a{0,2} b)* a{0,2}": true, "any*": true, "a b": false, "a b?": false} {
		if got := parse(t, "events: {a: x, b: y}\nexpect: "+expect).ChecksNothing(); got != want {
			t.Errorf("%s: got %t", expect, got)
		}
	}
}
