package shapefile

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const (
	maxLayers = 1000
	// A file in an archive may unpack to freeBytes, or to so many times its packed size. Coordinates
	// shrink about threefold, and a table of padded text a hundredfold.
	freeBytes                    = 64 << 20
	maxShapeRatio, maxTableRatio = 50, 500
)

// Layer is the files of one shapefile, in a folder or an archive.
type Layer struct {
	Name  string
	files map[string]func() (io.ReadCloser, error) // by lower-case extension
	// Bytes is the size of the .shp.
	Bytes int64
}

// Open opens the file with an extension such as ".dbf". Its error is fs.ErrNotExist if there is none.
func (l Layer) Open(extension string) (io.ReadCloser, error) {
	if open := l.files[extension]; open != nil {
		return open()
	}
	return nil, fs.ErrNotExist
}

// Beside finds the files that go with a .shp, whatever the case of their extensions.
func Beside(shp string) (Layer, error) {
	info, err := os.Stat(shp)
	if err != nil {
		return Layer{}, err
	}
	stem := strings.TrimSuffix(shp, filepath.Ext(shp))
	l := Layer{Name: filepath.Base(stem), Bytes: info.Size(), files: map[string]func() (io.ReadCloser, error){}}
	l.files[".shp"] = func() (io.ReadCloser, error) { return os.Open(shp) }
	for _, extension := range []string{".dbf", ".prj", ".cpg"} {
		l.files[extension] = func() (io.ReadCloser, error) {
			if file, err := os.Open(stem + extension); !errors.Is(err, fs.ErrNotExist) {
				return file, err
			}
			return os.Open(stem + strings.ToUpper(extension))
		}
	}
	return l, nil
}

// InArchive lists the shapefiles in a zip archive, in whichever folder. If some hold polygons, it
// lists only those.
func InArchive(r io.ReaderAt, size int64) ([]Layer, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written out
		return nil, fmt.Errorf("the archive is damaged or cut off: %w", err)
	}
	var layers []Layer
	byStem := map[string]map[string]func() (io.ReadCloser, error){}
	for _, file := range archive.File {
		extension := strings.ToLower(path.Ext(file.Name))
		stem := strings.ReplaceAll(strings.TrimSuffix(file.Name, path.Ext(file.Name)), `\`, "/")
		if strings.HasPrefix(path.Base(stem), "._") {
			continue // macOS's notes on a file
		}
		key := strings.ToLower(stem)
		if byStem[key] == nil {
			byStem[key] = map[string]func() (io.ReadCloser, error){}
		}
		byStem[key][extension] = func() (io.ReadCloser, error) { return unpack(file, extension, size) }
		if extension == ".shp" {
			layers = append(layers, Layer{Name: stem, files: byStem[key], Bytes: int64(file.UncompressedSize64)})
		}
	}
	if len(layers) > maxLayers {
		return nil, fmt.Errorf("the archive is over the limit of %d shapefiles", maxLayers)
	}
	if polygons := slices.DeleteFunc(slices.Clone(layers), Layer.lacksPolygons); len(polygons) > 0 {
		return polygons, nil
	}
	return layers, nil
}

// unpack can trust the stated size, since the archive's reader fails beyond it.
func unpack(file *zip.File, extension string, archiveBytes int64) (io.ReadCloser, error) {
	ratio := uint64(maxShapeRatio)
	if extension == ".dbf" {
		ratio = maxTableRatio
	}
	if size := file.UncompressedSize64; size > freeBytes && size/ratio > min(file.CompressedSize64, uint64(archiveBytes)) {
		return nil, fmt.Errorf("%q unpacks to %d MB, over the limit of %d times its packed size", file.Name, size>>20, ratio)
	}
	return file.Open()
}

// lacksPolygons is false for a file that cannot be read, so that reading it says why.
func (l Layer) lacksPolygons() bool {
	file, err := l.Open(".shp")
	if err != nil {
		return false
	}
	defer file.Close()
	kind, _, err := readHeader(file)
	return err == nil && !isPolygon(kind)
}
