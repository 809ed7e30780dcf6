package survey

// Waiting is the number of readings that await a later fix.
func (j *Joiner) Waiting() int { return len(j.waiting) }
