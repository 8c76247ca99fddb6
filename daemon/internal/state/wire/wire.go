// Package wire encodes events, for the state directory and for the fleet. Both
// carry a version of their own, which a change here must raise. The engine has a
// like reader, which is internal to it and versioned apart.
package wire

import (
	"encoding/binary"

	"riffle/engine"
)

// AppendBytes writes data after its length.
func AppendBytes[B string | []byte](out []byte, data B) []byte {
	out = binary.AppendUvarint(out, uint64(len(data)))
	return append(out, data...)
}

// Reader takes values off Rest. After a fault it is Bad, and gives zeros.
type Reader struct {
	Rest []byte
	Bad  bool
	// names spares an allocation for each source and field name.
	names map[string]string
}

func (r *Reader) take(n uint64) []byte {
	if n > uint64(len(r.Rest)) {
		r.Rest = nil
		r.Bad = true
		return nil
	}
	data := r.Rest[:n:n]
	r.Rest = r.Rest[n:]
	return data
}

// Uint reads a varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.Rest)
	if n <= 0 {
		r.Rest = nil
		r.Bad = true
		return 0
	}
	r.Rest = r.Rest[n:]
	return v
}

// Int reads a signed varint.
func (r *Reader) Int() int64 {
	v := r.Uint()
	return int64(v>>1) ^ -int64(v&1)
}

// Bytes reads what AppendBytes wrote. The result points into Rest.
func (r *Reader) Bytes() []byte { return r.take(r.Uint()) }

// Name is Bytes for text that recurs.
func (r *Reader) Name() string {
	const remembered = 4096
	data := r.Bytes()
	name, known := r.names[string(data)]
	if !known {
		if r.names == nil || len(r.names) == remembered {
			r.names = map[string]string{}
		}
		name = string(data)
		r.names[name] = name
	}
	return name
}

// AppendEvent writes e.
func AppendEvent(out []byte, e *engine.Event) []byte {
	number := int64(e.Number) << 1
	if e.Arrival {
		number |= 1
	}
	out = binary.AppendVarint(out, number)
	out = binary.AppendVarint(out, int64(e.At))
	out = binary.AppendUvarint(out, uint64(e.Line))
	out = binary.AppendUvarint(out, e.Origin)
	out = AppendBytes(out, e.Key)
	out = AppendBytes(out, e.Source)
	out = AppendBytes(out, e.Text)
	out = binary.AppendUvarint(out, uint64(len(e.Fields)))
	for _, f := range e.Fields {
		out = AppendBytes(out, f.Name)
		out = AppendBytes(out, f.Value)
	}
	return out
}

// Event reads into e, whose bytes then point into Rest.
func (r *Reader) Event(e *engine.Event) {
	number := r.Int()
	e.Number = int(number >> 1)
	e.Arrival = number&1 == 1
	e.At = engine.Time(r.Int())
	e.Line = int64(r.Uint())
	e.Origin = r.Uint()
	e.Key = r.Bytes()
	e.Source = r.Name()
	e.Text = r.Bytes()
	e.Fields = e.Fields[:0]
	for n := r.Uint(); n > 0 && !r.Bad; n-- {
		e.Fields = append(e.Fields, engine.Field{Name: r.Name(), Value: r.Bytes()})
	}
}
