package experiment

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

type curve struct {
	name   string
	points plotter.XYs
}

func (c *curve) add(x, y float64) { c.points = append(c.points, plotter.XY{X: x, Y: y}) }

type chart struct {
	title, x, y string
	logY        bool
	// falling curves leave room for the legend at the top right, and are drawn from their lowest point.
	falling bool
	curves  []curve
}

// charts is rows of equal length.
type charts [][]chart

// inks are Okabe and Ito's, which colour-blind readers can tell apart.
var inks = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {0, 0, 0, 255}}

func (c chart) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.x, c.y
	for _, style := range []*text.Style{
		&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label,
	} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
	}
	p.Legend.Top, p.Legend.Padding = true, vg.Points(2)
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for i, one := range c.curves {
		line, marks, err := plotter.NewLinePoints(one.points)
		if err != nil {
			return nil, fmt.Errorf("draw %s: %w", one.name, err)
		}
		line.Color, line.Width = inks[i%len(inks)], vg.Points(1.5)
		marks.Color, marks.Shape = line.Color, plotutil.Shape(i)
		p.Add(line, marks)
		p.Legend.Add(one.name, line, marks)
	}
	// The room above the curves is for the legend.
	p.X.Min = 0
	switch {
	case c.logY && p.Y.Min > 0:
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
		p.Y.Min, p.Y.Max = p.Y.Min/2, p.Y.Max*4
	case c.falling:
		p.Y.Min, p.Y.Max = math.Ceil(p.Y.Min)-1, math.Ceil(p.Y.Max)
	default:
		p.Y.Min, p.Y.Max = 0, p.Y.Max*1.4
	}
	return p, nil
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const most = 10
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: number(i * step)})
	}
	return ticks
}

func (all charts) writePNG(w io.Writer) error {
	const width, height, gap = 5 * vg.Inch, 3.6 * vg.Inch, 0.15 * vg.Inch
	tiles := draw.Tiles{Rows: len(all), Cols: len(all[0]), PadX: gap, PadY: gap, PadTop: gap, PadBottom: gap, PadLeft: gap, PadRight: gap}
	image := vgimg.New(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows))
	for row := range all {
		for col, c := range all[row] {
			p, err := c.plot()
			if err != nil {
				return err
			}
			p.Draw(tiles.At(draw.New(image), col, row))
		}
	}
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

// writeTable writes a Markdown table, whose first row is the header, that lines up as plain text too.
func writeTable(w io.Writer, title string, rows [][]string) error {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, entry := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(entry))
		}
	}
	var out strings.Builder
	out.WriteString(title + "\n\n")
	for r, row := range rows {
		for i, entry := range row {
			fmt.Fprintf(&out, "| %-*s ", widths[i], entry)
		}
		out.WriteString("|\n")
		if r == 0 {
			for _, width := range widths {
				out.WriteString("|" + strings.Repeat("-", width+2))
			}
			out.WriteString("|\n")
		}
	}
	_, err := fmt.Fprintln(w, out.String())
	return err
}
