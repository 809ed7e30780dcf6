package estimate

import (
	"cgmap/model/estimate/internal/kriging"
	"cgmap/model/estimate/internal/paper"
	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/site"
)

func newFitter(method Method, s site.Site, options Options) fitter {
	progress := work.Progress(options.Progress)
	pool := work.Pool{Progress: progress, Workers: options.Workers}
	switch method {
	case Scatterer:
		e := scatterer.New(s, pool)
		e.MayRefit, e.LendMap = options.MayRelearn, options.ReadOnlyMaps
		return e
	case Paper:
		return paper.New(paper.Proposed, s, progress)
	case KPSM:
		return paper.New(paper.KPSM, s, progress)
	case ISSM:
		return paper.New(paper.ISSM, s, progress)
	default:
		e := kriging.New(s, pool)
		e.DistanceTrend = method == KrigingTrend
		e.MayRefit, e.LendMap = options.MayRelearn, options.ReadOnlyMaps
		return e
	}
}
