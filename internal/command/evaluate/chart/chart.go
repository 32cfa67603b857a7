// Package chart draws the few kinds of SVG plot that the paper's suite needs.
// A plotting library would add its embedded fonts to every binary.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"strings"
)

// Figure is a grid of panels whose series share one legend.
type Figure struct {
	Title string
	// Columns is the number of panels in a row.
	Columns int
	Panels  []Panel
}

// Panel is one plot. Where X has Categories it shows bars, and else lines.
type Panel struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Series is one line, or one bar in each category.
type Series struct {
	Name string
	X, Y []float64
	// Marks are drawn across the bars, for values to compare them with.
	Marks []float64
}

const (
	width        = 900.0
	headerHeight = 62.0
	ink          = "#222"
)

// The Okabe-Ito colours, with dashes, stay apart for colour-blind eyes.
var (
	colours = []string{"#0072b2", "#d55e00", "#009e73", "#56b4e9", "#cc79a7", "#e69f00"}
	dashes  = []string{"none", "none", "7 3", "2 3", "7 3", "2 3"}
)

type canvas struct{ bytes.Buffer }

// box is the area inside a panel's axes.
type box struct{ left, right, top, bottom float64 }

// SVG draws the figure.
func (f Figure) SVG() []byte {
	columns := max(f.Columns, 1)
	panelWidth, panelHeight := width/float64(columns), 360.0
	if len(f.Panels) > 1 {
		panelHeight = 270
	}
	height := headerHeight + panelHeight*float64((len(f.Panels)+columns-1)/columns)

	var c canvas
	c.element(`svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="13" fill="%s"`, width, height, ink)
	c.element(`rect width="100%%" height="100%%" fill="#fff"/`)
	c.text(16, 24, `font-size="16" font-weight="bold"`, f.Title)
	c.legend(f.Panels[0])
	for i, panel := range f.Panels {
		x, y := panelWidth*float64(i%columns), headerHeight+panelHeight*float64(i/columns)
		c.panel(panel, box{x + 62, x + panelWidth - 20, y + 24, y + panelHeight - 48})
	}
	c.element("/svg")
	return c.Bytes()
}

func (c *canvas) legend(p Panel) {
	x := 16.0
	for i, series := range p.Series {
		style := lineStyle(i)
		if p.X.Categories != nil {
			style = fmt.Sprintf(`stroke="%s" stroke-width="10"`, colour(i))
		}
		c.line(x, 46, x+26, 46, style)
		c.text(x+32, 50, "", series.Name)
		x += 56 + 8*float64(len(series.Name))
	}
}

func (c *canvas) panel(p Panel, b box) {
	const grid, centred = `stroke="#ddd"`, `text-anchor="middle"`
	for _, t := range p.Y.ticks() {
		y := p.Y.place(t.value, b.bottom, b.top)
		c.line(b.left, y, b.right, y, grid)
		c.text(b.left-6, y+4, `text-anchor="end"`, t.label)
	}
	for _, t := range p.X.ticks() {
		x := p.X.place(t.value, b.left, b.right)
		if p.X.Categories == nil {
			c.line(x, b.top, x, b.bottom, grid)
		}
		c.text(x, b.bottom+18, centred, t.label)
	}
	middleX, middleY := (b.left+b.right)/2, (b.top+b.bottom)/2
	c.text(middleX, b.top-8, centred+` font-weight="bold"`, p.Title)
	c.text(middleX, b.bottom+37, centred, p.X.Label)
	c.text(0, 0, fmt.Sprintf(`%s transform="translate(%.1f %.1f) rotate(-90)"`, centred, b.left-44, middleY), p.Y.Label)
	for i := range p.Series {
		if p.X.Categories != nil {
			c.bars(p, i, b)
		} else {
			c.curve(p, i, b)
		}
	}
}

func (c *canvas) curve(p Panel, index int, b box) {
	series := p.Series[index]
	var points []string
	for i, value := range series.Y {
		x, y := p.X.place(series.X[i], b.left, b.right), p.Y.place(value, b.bottom, b.top)
		points = append(points, fmt.Sprintf("%.1f,%.1f", x, y))
		if len(series.Y) <= 12 {
			c.element(`circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/`, x, y, colour(index))
		}
	}
	c.element(`polyline points="%s" fill="none" %s/`, strings.Join(points, " "), lineStyle(index))
}

func (c *canvas) bars(p Panel, index int, b box) {
	series := p.Series[index]
	thickness := 0.8 * (b.right - b.left) / float64(len(p.X.Categories)*len(p.Series))
	for i, value := range series.Y {
		x := p.X.place(float64(i), b.left, b.right) + thickness*(float64(index)-float64(len(p.Series))/2)
		y := p.Y.place(value, b.bottom, b.top)
		c.element(`rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/`, x, y, thickness-1, b.bottom-y, colour(index))
		if series.Marks != nil {
			y = p.Y.place(series.Marks[i], b.bottom, b.top)
			c.line(x, y, x+thickness-1, y, `stroke="#000" stroke-width="2.5"`)
		}
	}
}

func (c *canvas) element(format string, args ...any) { fmt.Fprintf(c, "<"+format+">\n", args...) }

func (c *canvas) line(x1, y1, x2, y2 float64, style string) {
	c.element(`line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" %s/`, x1, y1, x2, y2, style)
}

func (c *canvas) text(x, y float64, style, text string) {
	if text != "" {
		c.element(`text x="%.1f" y="%.1f" %s>%s</text`, x, y, style, html.EscapeString(text))
	}
}

func colour(index int) string { return colours[index%len(colours)] }

func lineStyle(index int) string {
	return fmt.Sprintf(`stroke="%s" stroke-width="2" stroke-dasharray="%s"`, colour(index), dashes[index%len(dashes)])
}
