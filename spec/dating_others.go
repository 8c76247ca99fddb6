package spec

import "riffle/spec/internal/stamp"

// stampOf returns the time of a line that no event need fit. If the spec's
// dialects differ on it, likely is that of the log's last event.
func (r *lineReader) stampOf(s *Spec, likely *dialect, number int) stamp.Stamp {
	at, _ := r.stamp(s, &r.openToDate(s, likely, number).time)
	return at
}

// openToDate opens any line in the dialect that dates it, and returns that.
func (r *lineReader) openToDate(s *Spec, likely *dialect, number int) *dialect {
	d := s.dater
	if d == nil {
		d = r.guessDialect(s, likely, number)
	}
	r.openAnyway(s, d, number)
	return d
}

// openAnyway is open for a line whose time is wanted even if it lacks the prefix.
func (r *lineReader) openAnyway(s *Spec, d *dialect, number int) outcome {
	line := r.input.Lines[number]
	result := r.open(s, d, number, line)
	if result != opened && d.format == formatJSON {
		r.parsed = r.record.JSON(line, s.read)
	}
	return result
}

// guessDialect returns the dialect that has the best claim to date a line. Of equal claims, likely wins.
func (r *lineReader) guessDialect(s *Spec, likely *dialect, number int) *dialect {
	best := likely
	strongest := r.claim(s, likely, number)
	for _, d := range s.dialects {
		if d == likely || strongest == byShape {
			continue
		}
		strength := r.claim(s, d, number)
		if strength > strongest {
			best, strongest = d, strength
		}
	}
	return best
}

// claim is how much reason there is to date a line by a dialect.
type claim uint8

const (
	// noClaim is for a dialect that finds no time in the line.
	noClaim claim = iota
	// byTime is for one that does.
	byTime
	// byShape is for one that also knows the line by its prefix or format.
	byShape
)

func (r *lineReader) claim(s *Spec, d *dialect, number int) claim {
	result := r.openAnyway(s, d, number)
	at, isMisfit := r.ownStamp(s, &d.time)
	switch {
	case at.Kind == stamp.None || isMisfit:
		return noClaim
	case result == opened && d.isSelective():
		return byShape
	default:
		return byTime
	}
}
