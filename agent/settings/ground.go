package settings

import (
	"context"
	"log/slog"
	"os"

	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/storage/format/elevation"
	"cgmap/storage/format/footprints"
)

// Altitudes names a raster of altitudes, if any.
type Altitudes struct {
	File       string                `yaml:"file"`
	HeightUnit footprints.HeightUnit `yaml:"height_unit"`
	CRS        string                `yaml:"crs"`
}

// Vegetation names a file of trees, if any. The keys that it adds are for polygons.
type Vegetation struct {
	Altitudes      `yaml:",inline"`
	DefaultHeightM float64 `yaml:"default_height_m"`
	HeightProperty string  `yaml:"height_property"`
	Layer          string  `yaml:"layer"`
}

func (a Altitudes) file() elevation.File {
	return elevation.File{Path: a.File, CRS: a.CRS, HeightUnit: a.HeightUnit}
}

func (v Vegetation) file() elevation.File {
	f := v.Altitudes.file()
	f.HeightProperty, f.DefaultHeightM, f.Layer = v.HeightProperty, v.DefaultHeightM, v.Layer
	return f
}

func (a Altitudes) check(r *report, key, kinds string) {
	if r.given(key) && a.File == "" {
		r.refuse(key+".file", "missing: name %s", kinds)
	}
	if !a.HeightUnit.Valid() || a.HeightUnit == footprints.Levels {
		r.refuse(key+".height_unit", "%q is not allowed: use m or ft", a.HeightUnit)
	}
}

func (s *Settings) checkGround(r *report) {
	const rasters = "a GeoTIFF, an SRTM .hgt or an ESRI ASCII grid"
	s.Terrain.check(r, "terrain", rasters)
	s.Surface.check(r, "surface", rasters)
	s.Vegetation.check(r, "vegetation", "a raster of heights above ground, or a file of polygons or from OpenStreetMap")
	r.within("vegetation.default_height_m", s.Vegetation.DefaultHeightM, 1, 100)
}

// groundFile is a section of the settings that names one, and what reads it.
type groundFile struct {
	key  string
	file elevation.File
	add  func(context.Context, site.Site, elevation.File) (site.Site, elevation.Report, error)
}

// groundFiles are in the order of reading: a surface model supplies what the others left open.
func (s *Settings) groundFiles() []groundFile {
	return []groundFile{
		{"terrain", s.Terrain.file(), elevation.AddTerrain},
		{"vegetation", s.Vegetation.file(), elevation.AddVegetation},
		{"surface", s.Surface.file(), elevation.AddSurface},
	}
}

// SiteFiles are the paths of the buildings and the ground. Those that are not set are empty.
func (s *Settings) SiteFiles() []string {
	return []string{s.Buildings.File, s.Terrain.File, s.Surface.File, s.Vegetation.File}
}

// CheckSiteFiles fails if one of the SiteFiles is missing.
func (s *Settings) CheckSiteFiles() error {
	for _, f := range append(s.groundFiles(), groundFile{key: "buildings", file: elevation.File{Path: s.Buildings.File}}) {
		if _, err := os.Stat(f.file.Path); f.file.Path != "" && err != nil {
			return s.Refuse(f.key+".file", err)
		}
	}
	return nil
}

// AddGround reads the terrain, the vegetation and the surface model of a site that has its
// buildings already. found is told what each file gave.
func (s *Settings) AddGround(ctx context.Context, place site.Site, found func(elevation.Report)) (site.Site, error) {
	for _, f := range s.groundFiles() {
		if f.file.Path == "" {
			continue
		}
		added, report, err := f.add(ctx, place, f.file)
		if ctx.Err() != nil {
			return site.Site{}, ctx.Err()
		}
		if err != nil {
			return site.Site{}, s.Refuse(f.key+".file", err)
		}
		place = added
		found(report)
	}
	return place, nil
}

func logTo(log *slog.Logger) func(elevation.Report) {
	return func(report elevation.Report) {
		log.Info(report.Summary)
		for _, warning := range report.Warnings {
			log.Warn(warning)
		}
	}
}

// LoadTerrain reads only as much as gives the Terrain of AddGround. That is nil if there is none.
func (s *Settings) LoadTerrain(ctx context.Context, place site.Site) (*ground.Raster, error) {
	only := *s
	only.Vegetation.File = ""
	if s.Terrain.File != "" {
		only.Surface.File = ""
	}
	place, err := only.AddGround(ctx, place, func(elevation.Report) {})
	return place.Terrain, err
}
