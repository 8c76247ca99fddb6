package otlp

import (
	"crypto/sha256"
	"slices"
	"strings"
	"time"

	"riffle/sources"
)

const (
	// linesInTurn is how many lines the Collector reads from a file at a time. It stops short of that only at the file's end.
	linesInTurn = 100
	// longestTurn is how long a file's next lines are waited for, when its end has not been reached.
	longestTurn = 3 * time.Second
	// maxFileName is above the length of the paths that Kubernetes makes.
	maxFileName = 1024

	pathAttribute, nameAttribute = "log.file.path", "log.file.name"
)

// fileOf returns the path of the file that a record was read from, or else its name, or nil.
func fileOf(r record) []byte {
	var name []byte
	for pair := range each(r.message, recordAttributes) {
		switch string(last(pair, pairKey)) {
		case pathAttribute:
			return last(last(pair, pairValue), valueString)
		case nameAttribute:
			name = last(last(pair, pairValue), valueString)
		}
	}
	if path := valueOf(r.origin.resource, pathAttribute); path != nil {
		return path
	}
	if name != nil {
		return name
	}
	return valueOf(r.origin.resource, nameAttribute)
}

// valueOf returns nil if there is no such field.
func valueOf(fields []sources.Field, name string) []byte {
	at := slices.IndexFunc(fields, func(f sources.Field) bool { return f.Name == name })
	if at < 0 {
		return nil
	}
	return fields[at].Value
}

// nameOf makes an attribute's value fit for a stream's name.
func nameOf(value []byte, limit int) string {
	return strings.ToValidUTF8(string(value[:min(len(value), limit)]), "?")
}

// divide returns a part for each file that the records name, and one for the rest. It returns nil if they name none.
func (p *part) divide() (parts []*part) {
	if !slices.ContainsFunc(p.records, func(r record) bool { return len(fileOf(r)) > 0 }) {
		return nil
	}
	byFile := map[string]*part{}
	for _, r := range p.records {
		file := fileOf(r)
		to := byFile[string(file)]
		if to == nil {
			to = p.partFor(file)
			byFile[string(file)] = to
			parts = append(parts, to)
		}
		to.add(r)
	}
	// A file's lines are in the order in which they stand, whatever their times.
	if rest := byFile[""]; rest != nil {
		rest.sortByTime()
	}
	return parts
}

func (p *part) partFor(file []byte) *part {
	id := sha256.Sum256(slices.Concat(p.id[:], file))
	to := &part{id: partID(id[:]), sender: p.sender, isFile: len(file) > 0}
	if to.isFile {
		to.sender += ":" + nameOf(file, maxFileName)
	}
	return to
}

// isInBacklog reports whether the Collector seems to have more of the part's file. Its exporter may have joined several turns.
func (p *part) isInBacklog() bool { return p.isFile && len(p.records)%linesInTurn == 0 }
