package otlp

import (
	"bytes"
	"os"
	"slices"
	"testing"
	"time"
)

func TestPositionVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/position-v1")
	must(t, err)
	p, err := unmarshalPosition(data)
	must(t, err)
	if !p.active.Equal(time.Unix(1772359200, 0)) || p.lead != 2*time.Second || p.undated != 300 || len(p.receipts) != 2 {
		t.Fatalf("got %+v", p)
	}
	want := []receipt{{partID([]byte("the first part..")), 512, true}, {partID([]byte("the second part.")), 3, false}}
	if *p.receipts[0] != want[0] || *p.receipts[1] != want[1] || !bytes.Equal(p.marshal(), data) {
		t.Errorf("got %+v and %+v", p.receipts[0], p.receipts[1])
	}
	for _, bad := range [][]byte{nil, data[:5], data[:len(data)-1], append([]byte{2}, data[1:]...)} {
		if _, err := unmarshalPosition(bad); err == nil {
			t.Errorf("%x is taken for a position", bad)
		}
	}
}

// A stored receipt is of use only while a request gives the same id.
func TestPartIDsStayTheSame(t *testing.T) {
	r, err := decode([]byte(withRecords(`{"timeUnixNano":1}`)), inJSON, "")
	must(t, err)
	data, err := os.ReadFile("testdata/part-id-v1")
	must(t, err)
	if r.parts[0].id != partID(data) {
		t.Errorf("got %x, want %x", r.parts[0].id, data)
	}
}

func TestAnsweredReceiptsDoNotPushOutOneThatMayComeAgain(t *testing.T) {
	var p position
	waiting := &receipt{}
	p.renew(waiting)
	for range 2 * leastAnsweredReceipts {
		p.renew(&receipt{isAnswered: true})
		p.trim(maxSenders)
	}
	if len(p.receipts) != leastAnsweredReceipts+1 || p.receipts[0] != waiting {
		t.Fatalf("%d are kept, beginning with %+v", len(p.receipts), p.receipts[0])
	}
	for range unansweredReceipts {
		p.renew(&receipt{})
	}
	if dropped := p.trim(maxSenders); !slices.Equal(dropped, []*receipt{waiting}) {
		t.Errorf("%d were dropped", len(dropped))
	}
}

func TestASpellOfRefusals(t *testing.T) {
	start := time.Unix(1772359200, 0)
	at := func(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }
	s := backoff{}.withRefusal(start, time.Minute)
	if s.through(at(9)) != start || !s.through(at(10)).IsZero() {
		t.Errorf("one refusal gives %+v", s)
	}
	if later := s.withRefusal(at(8), time.Minute); later != (backoff{start, at(30)}) {
		t.Errorf("a second refusal gives %+v", later)
	}
	if next := s.withRefusal(at(20), time.Minute); next != (backoff{at(20), at(30)}) {
		t.Errorf("a refusal after the spell gives %+v", next)
	}
	for seconds := range 600 {
		s = s.withRefusal(at(seconds), time.Minute)
	}
	if s.through(at(600)) != at(300) || s.until != at(659) {
		t.Errorf("after ten minutes, time is held at %v until %v", s.through(at(600)), s.until)
	}
}

func FuzzPosition(f *testing.F) {
	data, err := os.ReadFile("testdata/position-v1")
	must(f, err)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := unmarshalPosition(data)
		if err != nil {
			return
		}
		again, err := unmarshalPosition(p.marshal())
		if err != nil || !bytes.Equal(again.marshal(), p.marshal()) {
			t.Fatal("it does not survive being saved", err)
		}
	})
}
