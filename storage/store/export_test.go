package store

const SmallestCap = smallestCap

var ErrNoSurvey = errNoSurvey

// CommitUnnoticed commits as when the last sync reports an error although the data got there.
func (s *Survey) CommitUnnoticed(b Batch) error {
	before := s.currentHead()
	defer func() { s.head = before }()
	return s.Commit(b)
}
