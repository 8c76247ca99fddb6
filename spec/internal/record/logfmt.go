package record

// Logfmt reads the named fields of a line of key=value pairs. Words that are
// no pair are skipped, so a header before the pairs does no harm. As in
// JSON, null is no value unless it is in quotes.
func (r *Reader) Logfmt(line []byte, names *Names) {
	r.reset(names)
	for at := skipSpace(line, 0); at < len(line); at = skipSpace(line, at) {
		start := at
		for at < len(line) && line[at] > ' ' && line[at] != '=' {
			at++
		}
		if !is(line, at, '=') {
			continue
		}
		number := r.number(line[start:at])
		start = at + 1
		var value []byte
		if is(line, start, '"') {
			// A quote that is never closed runs to the end of the line.
			value, at = r.text(line, start, number >= 0)
			if at < 0 {
				value = line[start+1:]
				at = len(line)
			}
		} else {
			for at < len(line) && line[at] > ' ' {
				at++
			}
			value = line[start:at]
		}
		if number >= 0 {
			r.Values[number] = value
			r.Null[number] = string(line[start:at]) == "null"
		}
	}
}
