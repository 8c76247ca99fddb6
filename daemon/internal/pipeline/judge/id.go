package judge

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"

	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

const idBytes = 8

// sealedKinds are the violations that a key can have without a further event, and so by the text
// that it keeps. Its seal has the id of each, in this order. Seals are stored.
var sealedKinds = []engine.Kind{engine.Timeout, engine.Incomplete}

func idOf(spec string, v *engine.Violation) string {
	at := slices.Index(sealedKinds, v.Kind)
	if at >= 0 && len(v.Seal) == len(sealedKinds)*idBytes {
		return hex.EncodeToString(v.Seal[at*idBytes:][:idBytes])
	}
	return hex.EncodeToString(appendID(nil, spec, v.Kind, &v.History))
}

// seal works out a key's ids before its text is shed.
func seal(spec string, h *engine.History) []byte {
	out := make([]byte, 0, len(sealedKinds)*idBytes)
	for _, kind := range sealedKinds {
		out = appendID(out, spec, kind, h)
	}
	return out
}

func appendID(out []byte, spec string, kind engine.Kind, h *engine.History) []byte {
	const usualBytes = 1 << 10
	identity := wire.AppendBytes(make([]byte, 0, usualBytes), spec)
	identity = wire.AppendBytes(identity, string(kind))
	identity = wire.AppendBytes(identity, h.Key)
	identity = binary.LittleEndian.AppendUint64(identity, h.Origin)
	sum := sha256.Sum256(append(identity, h.Text...))
	return append(out, sum[:idBytes]...)
}
