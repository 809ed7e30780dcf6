package estimate

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/geo"
)

// Uncertainty says how the errors of a map go together, which tells what a measurement would teach.
type Uncertainty struct {
	// Covariance is that of the errors at the chosen cells, in dB².
	Covariance *mat.SymDense
	// NoiseDB2 is the variance that a typical measurement adds. With the diagonal it makes the map's SigmaDB².
	NoiseDB2 float64
}

type correlator interface {
	Covariance(ctx context.Context, cells []geo.Cell) (*mat.SymDense, float64, error)
}

// Uncertainty describes the last map at some of its cells, at a cost that grows with their number
// squared. Scatterer and Kriging have one; before any fit, Scatterer gives its prior's.
func (e *Estimator) Uncertainty(ctx context.Context, cells []geo.Cell) (Uncertainty, error) {
	c, ok := e.fitter.(correlator)
	if !ok {
		return Uncertainty{}, fmt.Errorf("method %s does not say how its errors are correlated: use %s or %s", e.method, Scatterer, Kriging)
	}
	if len(cells) == 0 {
		return Uncertainty{}, fmt.Errorf("uncertainty of %s: no cell was chosen", e.method)
	}
	covariance, noise, err := c.Covariance(ctx, cells)
	if err != nil {
		return Uncertainty{}, fmt.Errorf("uncertainty of %s: %w", e.method, err)
	}
	return Uncertainty{covariance, noise}, nil
}
