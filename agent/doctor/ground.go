package doctor

import (
	"context"

	"cgmap/agent/settings"
	"cgmap/model/site"
	"cgmap/storage/format/elevation"
)

// checkGround also returns the site with the ground that it found.
func checkGround(ctx context.Context, s *settings.Settings, place site.Site) (site.Site, Report) {
	const ground subject = "ground"
	var report Report
	grounded, err := s.AddGround(ctx, place, func(found elevation.Report) {
		report = append(report, ground.pass("%s", found.Summary))
		for _, warning := range found.Warnings {
			report = append(report, ground.warn("", "%s", warning))
		}
	})
	switch {
	case err != nil:
		return place, append(report, ground.fail("correct that file, or leave it out", "%v", err))
	case report == nil:
		return place, Report{ground.pass("no terrain or vegetation is set, so the map takes the area for flat and treeless")}
	}
	return grounded, report
}
