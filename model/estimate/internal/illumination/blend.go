package illumination

import "math"

// Blend averages the tracings of equally likely variants of one site, in decibels. Where they disagree,
// a cell counts as on a shadow's edge. The last hops are those of the first, whose cells it takes over.
func Blend(variants []*Site) *Site {
	// disagreementWeight is the step between cells that is as uncertain as 1 dB of disagreement.
	const disagreementWeight = 4
	first, share := variants[0], 1/float64(len(variants))
	for i := range first.cells {
		var rays, raysSq, path, pathSq, smooth, shaded, indirect float64
		for _, v := range variants {
			c := v.At(i)
			rays, raysSq = rays+share*c.Rays.DB(), raysSq+share*c.Rays.DB()*c.Rays.DB()
			path, pathSq = path+share*c.Path.DB(), pathSq+share*c.Path.DB()*c.Path.DB()
			smooth, shaded, indirect = smooth+share*c.SmoothPath.DB(), shaded+share*c.Shaded.Float(), indirect+share*c.Indirect.Float()
		}
		edge := func(own Amount, mean, square float64) Amount {
			return toAmount(float32(math.Hypot(own.Float(), disagreementWeight*math.Sqrt(max(square-mean*mean, 0)))))
		}
		c := &first.cells[i]
		c.Rays, c.Path, c.SmoothPath = toGain(float32(rays)), toGain(float32(path)), toGain(float32(smooth))
		c.RaysEdge, c.PathEdge = edge(c.RaysEdge, rays, raysSq), edge(c.PathEdge, path, pathSq)
		c.Shaded, c.Indirect = toShare(float32(shaded)), toShare(float32(indirect))
	}
	return first
}
