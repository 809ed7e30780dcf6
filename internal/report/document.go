package report

import (
	"cmp"
	_ "embed" // the template
	"html/template"
	"io"

	"cgmap/internal/coverage"
)

//go:embed report.html
var source string

// document is what the template shows. html/template escapes all of it, so that users' text stays text.
type document struct {
	Title, Date, Version, Unit string
	Height, Extent, Polygon    string
	Cells, CellSize            string
	Realisations               string
	IsNetwork                  bool
	Heard                      string
	Chosen, Mapped             int
	Warnings                   int

	Verdict      verdict
	Holes        holeTable
	Plates       plates
	Distribution distribution
	Transmitters transmitterTable
	Records      []record
	Data         provenance
}

// Write writes the document.
func (r *Report) Write(w io.Writer) error {
	page, err := template.New("report").Parse(source)
	if err != nil {
		return err
	}
	d := document{
		Title: cmp.Or(r.request.Title, r.survey.Origin.Title()), Date: r.request.Date.Format("2 January 2006"), Version: r.request.Version, Unit: r.unit(),
		Height: metres(r.area.Grid.HeightsM[r.area.Layer]), Extent: r.extent(len(r.mapped)), Polygon: baseName(r.request.Polygon),
		Cells: count(len(r.mapped)), CellSize: metres(r.area.Grid.CellM), Realisations: count(coverage.Realisations),
		IsNetwork: r.survey.Network != nil, Heard: r.network.DescribeHeard(), Chosen: len(r.network.Transmitters), Mapped: len(r.servers),
		Verdict: r.verdict(), Holes: r.holes(), Distribution: r.distribution(), Transmitters: r.transmitters(),
		Records: r.siteRecords(), Data: r.provenance(),
	}
	d.Warnings = len(d.Data.Warnings)
	if d.Plates, err = r.plates(d.Holes.Rows); err != nil {
		return err
	}
	return page.Execute(w, d)
}
