package fleet

import "encoding/json"

// Version is that of all that the fleet sends and stores.
const Version = 1

// Versioned begins every JSON value.
type Versioned struct {
	Version int `json:"version"`
}

func (v Versioned) version() int { return v.Version }

// Current is what this release writes.
var Current = Versioned{Version}

// Document is a value that embeds Versioned.
type Document interface{ version() int }

// Decode returns ErrNewerFormat or ErrDamaged if it cannot read data.
func Decode[D Document](data []byte, into *D) error {
	var v Versioned
	err := json.Unmarshal(data, &v)
	if err == nil && v.Version > Version {
		return NewerFormat(v.Version)
	}
	if err != nil || v.Version != Version || json.Unmarshal(data, into) != nil {
		return ErrDamaged
	}
	return nil
}

// Encode returns a document's JSON.
func Encode[D Document](value D) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // only a type that JSON cannot hold gets here
	}
	return data
}
