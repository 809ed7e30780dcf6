package estimate

import (
	"cgmap/model/estimate/internal/kriging"
	"cgmap/model/estimate/internal/paper"
	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/site"
)

func newFitter(method Method, s site.Site, progress work.Progress) fitter {
	switch method {
	case Scatterer:
		return scatterer.New(s, progress)
	case Paper:
		return paper.New(paper.Proposed, s, progress)
	case KPSM:
		return paper.New(paper.KPSM, s, progress)
	case ISSM:
		return paper.New(paper.ISSM, s, progress)
	default:
		return kriging.New(s, progress)
	}
}
