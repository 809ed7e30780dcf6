package pipeline

import (
	"fmt"
	"slices"

	"cgmap/model/survey"
)

// picker keeps a survey of one transmitter to that one's readings, when the sensor gives ids.
type picker struct {
	wanted string // transmitter.id, if it is set
	// kept is the first that was heard and wanted, in this run or an earlier one.
	kept survey.Source
	// others are the first few of the rest, and rivals those that the settings do not tell from kept.
	others, rivals []string
}

// pick returns survey.Accepted for a reading that belongs to the survey.
func (p *picker) pick(s survey.Source) survey.Outcome {
	switch {
	case s.Transmitter == "" || !s.Valid():
		return survey.NoID
	case s.Transmitter == p.kept.Transmitter:
		return survey.Accepted
	case p.wanted != "" && !s.Is(p.wanted):
		p.others = withID(p.others, s.Transmitter)
	case p.kept.Transmitter == "":
		p.kept = s
		return survey.Accepted
	default:
		p.rivals = withID(p.rivals, s.Transmitter)
	}
	return survey.OtherTransmitter
}

func withID(ids []string, id string) []string {
	const mostNamed = 5
	if len(ids) == mostNamed || slices.Contains(ids, id) {
		return ids
	}
	return append(ids, id)
}

// problem is empty if there is none.
func (p *picker) problem() string {
	switch {
	case p == nil:
		return ""
	case len(p.rivals) > 0:
		return fmt.Sprintf("readings: several transmitters are heard, and only the first, %q, is kept, not %q: "+
			"choose one with transmitter.id, or map them all with a transmitters section", p.kept.Transmitter, p.rivals)
	case p.kept.Transmitter == "" && len(p.others) > 0:
		return fmt.Sprintf("readings: transmitter.id is %q, which has not been heard, unlike %q", p.wanted, p.others)
	}
	return ""
}
