package measurements

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"

	"cgmap/agent/control"
	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// OpenSurvey opens a database for reading. An empty name means its only survey, or the preferred of several.
func OpenSurvey(ctx context.Context, path, name, preferred string, log *slog.Logger) (*store.DB, *store.Survey, error) {
	db, err := control.OpenReadOnly(ctx, path)
	if err != nil {
		return nil, nil, err
	}
	if damage := db.Damage(); damage != nil {
		log.Warn(damage.String())
	}
	if name == "" && len(db.Surveys()) > 1 {
		name = preferred
	}
	stored, err := db.Find(name)
	if err != nil {
		if len(db.Surveys()) > 0 {
			err = cli.Usagef("%w; choose one with --survey", err)
		}
		db.Close()
		return nil, nil, err
	}
	return db, stored, nil
}

// regrid tells origin what the samples cannot: whose survey it is, and the readings that never became one.
func (r Request) regrid(ctx context.Context, config *settings.Settings, origin *Origin, log *slog.Logger) (site.Site, offline.Measured, error) {
	db, stored, err := OpenSurvey(ctx, r.DB, r.Survey, config.Survey, log)
	if err != nil {
		return site.Site{}, offline.Measured{}, err
	}
	defer db.Close()
	was, counted := stored.Description(), stored.Counters()
	origin.Name, origin.Device = was.Name, was.Device
	origin.Counters = survey.Counters{survey.NoFix: counted[survey.NoFix], survey.Dropped: counted[survey.Dropped]}
	if r.Config == "" || config.Transmitters != nil && !config.Given("area") {
		grid, corner := was.Site.Grid, was.Site.Grid.Frame.Origin()
		config.Area = settings.Area{South: &corner.Lat, West: &corner.Lon, WidthM: grid.WidthM(), LengthM: grid.LengthM(), CellM: grid.CellM, HeightsM: grid.HeightsM}
	}
	if r.Config == "" {
		config.Measuring.LayerToleranceM = was.Rules.LayerToleranceM
	}
	place, err := inherit(config, was.Site, log)
	if err != nil {
		return site.Site{}, offline.Measured{}, cli.Usage(err)
	}
	// Samples are stored as corrected, and the limit is of readings as the instrument gave them.
	rules, correction := config.Rules(), config.Correction()
	if len(was.Corrections) > 0 {
		correction = slices.Min(was.Corrections)
	}
	if rules.InvalidBelow != nil {
		const roundingDB = 1e-6
		rules.InvalidBelow = new(rules.InvalidBelow.Add(correction + roundingDB))
	}
	terrain, err := flownOver(ctx, config, place)
	if err != nil {
		return site.Site{}, offline.Measured{}, err
	}
	gridding := offline.NewGridding(place, offline.LogRules{Rules: rules, Terrain: terrain, EqualWeights: config.Measuring.EqualWeights}, r.choice(config))
	if err := gridding.AddStored(ctx, stored); err != nil {
		return site.Site{}, offline.Measured{}, err
	}
	measured, err := gridding.Result(ctx)
	return place, measured, err
}

// inherit takes from the stored site whatever the settings leave out: the area's place, the
// transmitter or the network, the frequency, the buildings and the ground.
func inherit(config *settings.Settings, was site.Site, log *slog.Logger) (site.Site, error) {
	centre := was.Grid.Frame.LatLon(geo.Point{X: was.Grid.WidthM() / 2, Y: was.Grid.LengthM() / 2})
	place, err := config.Site(&centre)
	if err != nil {
		return site.Site{}, err
	}
	was.Grid = place.Grid // another grid is the purpose
	if was.Network != nil && place.Transmitter != nil {
		was.Network, was.Channel = nil, 0 // one of its transmitters is to be picked
	} else if place.Network == nil || len(place.Network.Listed) == 0 {
		place.Network = cmp.Or(was.Network, place.Network)
	}
	if relation, how := site.Compare(was, place); relation != site.Same && (config.Given("area") || config.Given("transmitter") || config.Given("sensor")) {
		log.Warn(fmt.Sprintf("the stored survey says that %s; the map follows the settings", how))
	}
	place.Transmitter, place.Channel = cmp.Or(place.Transmitter, was.Transmitter), cmp.Or(was.Channel, place.Channel)
	place.Level = was.Level
	if config.Surface.File != "" { // it gives anew whatever it gave before
		return place, nil
	}
	place.Footprints, place.Terrain, place.Vegetation = was.Footprints, was.Terrain, was.Vegetation
	grid := place.Grid
	farCorner := grid.Frame.LatLon(geo.Point{X: grid.WidthM(), Y: grid.LengthM()})
	if t := was.Terrain; t != nil && config.Terrain.File == "" && (!t.Covers(grid.Frame.Origin()) || !t.Covers(farCorner)) {
		log.Warn("the area reaches beyond the stored terrain, whose edge is carried on level: set terrain.file")
	}
	return place, nil
}
