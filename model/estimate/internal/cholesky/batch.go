package cholesky

// Width is how many vectors are worked on together. One vector at a time spends most of its
// time starting and ending short loops.
const Width = 8

// Lanes holds one element of each of Width vectors, so a slice of them is a batch of vectors.
type Lanes [Width]float64

// eliminate is the portable Eliminate.
func eliminate(x *Lanes, weights []float64, rows []Lanes, scale float64) {
	x0, x1, x2, x3, x4, x5, x6, x7 := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	rows = rows[:len(weights)]
	for j, w := range weights {
		r := &rows[j]
		x0, x1, x2, x3 = x0-w*r[0], x1-w*r[1], x2-w*r[2], x3-w*r[3]
		x4, x5, x6, x7 = x4-w*r[4], x5-w*r[5], x6-w*r[6], x7-w*r[7]
	}
	*x = Lanes{x0 * scale, x1 * scale, x2 * scale, x3 * scale, x4 * scale, x5 * scale, x6 * scale, x7 * scale}
}

// SquaredNorms gives that of each vector of a batch.
func SquaredNorms(batch []Lanes) Lanes {
	var x0, x1, x2, x3, x4, x5, x6, x7 float64
	for j := range batch {
		r := &batch[j]
		x0, x1, x2, x3 = x0+r[0]*r[0], x1+r[1]*r[1], x2+r[2]*r[2], x3+r[3]*r[3]
		x4, x5, x6, x7 = x4+r[4]*r[4], x5+r[5]*r[5], x6+r[6]*r[6], x7+r[7]*r[7]
	}
	return Lanes{x0, x1, x2, x3, x4, x5, x6, x7}
}

// WhitenBatch is Whiten for each vector of a batch.
func (d *Factor) WhitenBatch(batch []Lanes) { d.whitenFrom(0, batch) }

// whitenFrom takes the elements before first to be zero, and does not touch them.
func (d *Factor) whitenFrom(first int, batch []Lanes) {
	for i := first; i < len(batch); i++ {
		row := d.row(i)
		Eliminate(&batch[i], row[first:i], batch[first:i], row[i])
	}
}

// backSubstituteTo multiplies the scratch batch by L⁻ᵀ, from its last element up to first.
func (d *Factor) backSubstituteTo(first int) {
	if len(d.columns) == 0 {
		d.columns = resized(d.columns, len(d.rows))
		next := 0
		for j := range d.n {
			for i, at := j, j*(j+3)/2; i < d.n; i, at = i+1, at+i+1 {
				d.columns[next] = d.rows[at]
				next++
			}
		}
	}
	for i := d.n - 1; i >= first; i-- {
		column := d.columns[i*(2*d.n-i+1)/2:][:d.n-i]
		Eliminate(&d.scratch[i], column[1:], d.scratch[i+1:], column[0])
	}
}

// SolveAll is Solve for the elements from offset on of each vector.
func (d *Factor) SolveAll(vectors [][]float64, offset int) {
	for ; len(vectors) > 0; vectors = vectors[min(Width, len(vectors)):] {
		some := vectors[:min(Width, len(vectors))]
		clear(d.scratch)
		for lane, v := range some {
			for i, x := range v[offset:][:d.n] {
				d.scratch[i][lane] = x
			}
		}
		d.WhitenBatch(d.scratch)
		d.backSubstituteTo(0)
		for lane, v := range some {
			for i := range d.scratch {
				v[offset+i] = d.scratch[i][lane]
			}
		}
	}
}

// invertColumns leaves columns of L⁻¹, from first on, in the scratch batch.
func (d *Factor) invertColumns(first int) {
	clear(d.scratch[first:])
	for lane := range min(Width, d.n-first) {
		d.scratch[first+lane][lane] = 1
	}
	d.whitenFrom(first, d.scratch)
}

// InverseDiagonalTo writes the diagonal of K⁻¹ to dst. It costs n³/6 multiplications.
func (d *Factor) InverseDiagonalTo(dst []float64) {
	for first := 0; first < d.n; first += Width {
		d.invertColumns(first)
		norms := SquaredNorms(d.scratch[first:])
		copy(dst[first:d.n], norms[:])
	}
}

// InverseTo writes the lower triangle of K⁻¹ − U·Uᵀ, row after row, to dst. u is U row after row,
// and may be empty. It costs n³/3 multiplications.
func (d *Factor) InverseTo(dst, u []float64) {
	rank := len(u) / max(d.n, 1)
	across := make([]Lanes, rank)
	for first := 0; first < d.n; first += Width {
		d.invertColumns(first)
		d.backSubstituteTo(first)
		for lane := range min(Width, d.n-first) {
			for k := range across {
				across[k][lane] = u[(first+lane)*rank+k]
			}
		}
		for i := first; i < d.n; i++ {
			Eliminate(&d.scratch[i], u[i*rank:][:rank], across, 1)
			copy(dst[i*(i+1)/2:][first:i+1], d.scratch[i][:])
		}
	}
}
