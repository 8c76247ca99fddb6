package fleet

import "encoding/json"

// formatVersion is that of all that the fleet sends and stores.
const formatVersion = 1

// versioned begins every JSON value.
type versioned struct {
	Version int `json:"version"`
}

func (v versioned) version() int { return v.Version }

var current = versioned{formatVersion}

type document interface{ version() int }

func decode[D document](data []byte, into *D) error {
	var v versioned
	err := json.Unmarshal(data, &v)
	if err == nil && v.Version > formatVersion {
		return newerFormat(v.Version)
	}
	if err != nil || v.Version != formatVersion || json.Unmarshal(data, into) != nil {
		return errDamaged
	}
	return nil
}

func encode[D document](value D) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // only a type that JSON cannot hold gets here
	}
	return data
}
