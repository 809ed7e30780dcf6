package footprints

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/shapefile"
	"cgmap/storage/format/text"
)

const zipMagic = "PK\x03\x04"

// chooseLayer takes the named shapefile of an archive, or the only one that can hold the buildings.
func chooseLayer(layers []shapefile.Layer, name string) (shapefile.Layer, error) {
	if len(layers) == 0 {
		return shapefile.Layer{}, errors.New("the archive holds no shapefile: unpack it, and name the file of buildings")
	}
	var names []string
	var chosen []shapefile.Layer
	for _, l := range layers {
		names = append(names, l.Name)
		base := strings.ToLower(path.Base(l.Name))
		wanted := strings.TrimSuffix(strings.ToLower(name), ".shp")
		if wanted == base || wanted == strings.ToLower(l.Name) || name == "" && (len(layers) == 1 || strings.Contains(base, "building")) {
			chosen = append(chosen, l)
		}
	}
	if len(chosen) != 1 {
		return shapefile.Layer{}, fmt.Errorf("choose one of the archive's shapefiles with buildings.layer: %.500q", strings.Join(names, ", "))
	}
	return chosen[0], nil
}

func readArchive(ctx context.Context, file io.ReaderAt, size int64, options Options) (Result, error) {
	layers, err := shapefile.InArchive(file, size)
	if err != nil {
		return Result{}, err
	}
	if options.Woods && options.Layer == "" && len(layers) > 1 {
		options.Layer = "gis_osm_landuse_a_free_1" // Geofabrik's
	}
	layer, err := chooseLayer(layers, options.Layer)
	if err != nil {
		return Result{}, err
	}
	result, err := readLayer(ctx, layer, options)
	if len(layers) > 1 {
		result.layer = layer.Name
	}
	return result, err
}

func readLayer(ctx context.Context, layer shapefile.Layer, options Options) (Result, error) {
	c, err := newCollector(options)
	if err != nil {
		return Result{}, err
	}
	definition, err := sidecar(layer, ".prj")
	if err == nil && definition != "" {
		c.system, err = c.systemOf(definition)
	}
	if err != nil {
		return Result{}, fmt.Errorf("its .prj: %w", err)
	}
	codePage, err := sidecar(layer, ".cpg")
	if err != nil {
		return Result{}, err
	}
	shp, err := layer.Open(".shp")
	if err != nil {
		return Result{}, err
	}
	defer shp.Close()
	var attributes io.Reader
	switch dbf, err := layer.Open(".dbf"); {
	case err == nil:
		defer dbf.Close()
		attributes = dbf
	case errors.Is(err, fs.ErrNotExist):
		c.result.warnings = append(c.result.warnings, "the shapefile has no .dbf beside it, so no building has a height")
	default:
		return Result{}, err
	}
	if definition == "" && options.CRS == "" {
		c.result.warnings = append(c.result.warnings, "the shapefile has no .prj beside it, so it is taken to be in WGS 84 degrees: set buildings.crs")
	}
	shapes, err := shapefile.NewReader(&watched{ctx: ctx, r: shp, size: layer.Bytes, progress: options.Progress}, attributes, codePage)
	if err == nil {
		err = addShapes(c, shapes)
	}
	if err != nil {
		return Result{}, err
	}
	return c.finish()
}

// sidecar is the text of a small file that goes with the shapes, or empty if there is none.
func sidecar(layer shapefile.Layer, extension string) (string, error) {
	const maxBytes = 1 << 20
	file, err := layer.Open(extension)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(text.NewReader(io.LimitReader(file, maxBytes)))
	return strings.TrimSpace(string(content)), err
}

func addShapes(c *collector, shapes *shapefile.Reader) error {
	fromOSM := slices.ContainsFunc(shapes.Fields(), c.result.subject.marksExport)
	for {
		shape, err := shapes.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		t := make(tags, len(shape.Values))
		for i, value := range shape.Values {
			t.set(shapes.Fields()[i], value)
		}
		if len(shape.Polygons) == 0 || fromOSM && c.result.subject.isOther(t) {
			continue
		}
		pieces := make([]polygon, len(shape.Polygons))
		for i, rings := range shape.Polygons {
			for _, positions := range rings {
				ring := make([]geo.LatLon, len(positions))
				for j, p := range positions {
					if ring[j], err = place(c.system, p[0], p[1]); err != nil {
						return err
					}
				}
				pieces[i] = append(pieces[i], ring)
			}
		}
		if err := c.add(t.traits(c.heights.in(c.system)), pieces); err != nil {
			return err
		}
	}
}
