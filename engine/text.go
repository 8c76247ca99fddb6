package engine

import "riffle/engine/internal/pack"

// manyKeys is where packing begins. Fewer keys take too little memory to be worth its time.
const manyKeys = 1 << 15

// texts packs the lines that keys keep, each against a sample of its event's.
// That is in memory only: segments and violations have the lines as they were.
type texts struct {
	// packFrom is manyKeys, except in tests.
	packFrom int
	// samples are by event. One is never replaced, since texts that it packed may remain.
	samples []*pack.Sample
	// These are scratch space.
	packed, unpacked []byte
}

func (m *Monitors) packsTexts() bool { return m.keys.Len() >= m.texts.packFrom }

// packText returns a line as a key is to keep it, which is valid until the next call.
func (m *Monitors) packText(event int, line []byte) (text []byte, isPacked bool) {
	if !m.packsTexts() {
		return line, false
	}
	t := &m.texts
	if t.samples[event] == nil {
		t.samples[event] = pack.NewSample(line)
	}
	t.packed = t.samples[event].Pack(t.packed[:0], line)
	if len(t.packed) >= len(line) {
		return line, false
	}
	return t.packed, true
}

// textOf returns a history's line or seal, which is valid until the next call or change.
func (m *Monitors) textOf(h history) []byte {
	if !h.isPacked() {
		return h.text()
	}
	t := &m.texts
	t.unpacked = t.samples[h.last().event].Unpack(t.unpacked[:0], h.text())
	return t.unpacked
}

// likelyBytes guesses the room that a line will take. A right guess saves moving a new key.
func (m *Monitors) likelyBytes(line []byte) int {
	if !m.packsTexts() {
		return min(len(line), maxText)
	}
	return min(len(line), len(m.texts.packed))
}

// roomToGrow is what a key may have to spare for its trace. While keys are few, that is worth
// the moves that it saves. Shed takes it back, so it never costs a key its place.
func (m *Monitors) roomToGrow() int {
	if m.packsTexts() {
		return 0
	}
	return 3 * stepBytes
}
