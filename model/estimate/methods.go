package estimate

import (
	"cgmap/model/estimate/internal/kriging"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/site"
)

func newFitter(_ Method, s site.Site, progress work.Progress) fitter {
	return kriging.New(s, progress)
}
