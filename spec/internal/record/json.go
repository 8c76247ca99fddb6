package record

// LooksLikeJSON is a quick test that every line which JSON accepts passes.
func LooksLikeJSON(line []byte) bool {
	start, end := skipSpace(line, 0), len(line)
	for end > start && line[end-1] <= ' ' {
		end--
	}
	return end > start && line[start] == '{' && line[end-1] == '}'
}

// IsUnclosed reports whether the object or array that text begins with has no end.
func IsUnclosed(text []byte) bool { return skipNested(text, 0) < 0 }

// JSON reads the named fields of a line, and reports whether it is one object.
// Nested fields go by dotted path. Of repeated fields the last counts.
func (r *Reader) JSON(line []byte, names *Names) bool {
	r.reset(names)
	at := skipSpace(line, 0)
	if !is(line, at, '{') {
		return false
	}
	at = r.object(line, at)
	return at >= 0 && skipSpace(line, at) == len(line)
}

// object reads the object at line[at], whose path is r.path, and returns its
// end or -1. It nests no deeper than the wanted names do.
func (r *Reader) object(line []byte, at int) int {
	at = skipSpace(line, at+1)
	if is(line, at, '}') {
		return at + 1
	}
	for outer := len(r.path); is(line, at, '"'); at = skipSpace(line, at+1) {
		var name []byte
		name, at = r.text(line, at, true)
		at = skipSpace(line, at)
		if !is(line, at, ':') {
			return -1
		}
		if outer > 0 {
			r.path = append(r.path[:outer], name...)
			name = r.path
		}
		at = skipSpace(line, at+1)
		at = r.value(line, at, name)
		at = skipSpace(line, at)
		if is(line, at, '}') {
			return at + 1
		}
		if !is(line, at, ',') {
			return -1
		}
	}
	return -1
}

func (r *Reader) value(line []byte, at int, path []byte) (end int) {
	number := r.number(path)
	var value []byte
	switch {
	case is(line, at, '"') && number < 0:
		end, _ = stringEnd(line, at)
	case is(line, at, '"'):
		value, end = r.text(line, at, true)
	case is(line, at, '{') && r.names.hasAnyInside(path):
		outer := len(r.path)
		r.path = append(r.path[:0], path...)
		r.path = append(r.path, '.')
		end = r.object(line, at)
		r.path = r.path[:outer]
	case is(line, at, '{') || is(line, at, '['):
		end = skipNested(line, at)
	default:
		end = at
		for end < len(line) && line[end] > ' ' && line[end] != ',' && line[end] != '}' {
			end++
		}
	}
	if end <= at {
		return -1
	}
	if number >= 0 {
		r.Null[number] = string(line[at:end]) == "null"
		if value == nil {
			value = line[at:end]
		}
		r.Values[number] = value
	}
	return end
}

func skipNested(line []byte, at int) int {
	for depth := 0; at >= 0 && at < len(line); {
		switch line[at] {
		case '"':
			at, _ = stringEnd(line, at)
			continue
		case '{', '[':
			depth++
		case '}', ']':
			depth--
			if depth == 0 {
				return at + 1
			}
		}
		at++
	}
	return -1
}
