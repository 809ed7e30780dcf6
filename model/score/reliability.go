package score

// reliabilityEdges divide stated probabilities into ranges.
var reliabilityEdges = [...]float64{0, 0.3, 0.5, 0.7, 0.9, 1}

// Reliability compares stated probabilities with what came true. The zero value is empty.
type Reliability struct {
	ranges [len(reliabilityEdges) - 1]struct{ cells, stated, right float64 }
}

// Outcomes sums up the statements whose probability lay in a range.
type Outcomes struct {
	From, To float64
	Cells    int
	// Stated is their mean probability, and Right the share that came true. Both are zero without cells.
	Stated, Right float64
}

// Add counts one statement.
func (r *Reliability) Add(probability float64, right bool) {
	i := 0
	for i+1 < len(r.ranges) && probability >= reliabilityEdges[i+1] {
		i++
	}
	r.ranges[i].cells++
	r.ranges[i].stated += probability
	if right {
		r.ranges[i].right++
	}
}

// Overall covers every statement.
func (r *Reliability) Overall() Outcomes { return r.between(0, len(r.ranges)) }

// ByProbability lists the ranges that hold a statement, in ascending order.
func (r *Reliability) ByProbability() (all []Outcomes) {
	for i := range r.ranges {
		if o := r.between(i, i+1); o.Cells > 0 {
			all = append(all, o)
		}
	}
	return all
}

func (r *Reliability) between(from, to int) Outcomes {
	var cells, stated, right float64
	for _, part := range r.ranges[from:to] {
		cells, stated, right = cells+part.cells, stated+part.stated, right+part.right
	}
	return Outcomes{reliabilityEdges[from], reliabilityEdges[to], int(cells), stated / max(cells, 1), right / max(cells, 1)}
}
