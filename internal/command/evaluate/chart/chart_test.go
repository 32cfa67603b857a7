package chart

import (
	"encoding/xml"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAxesPlaceValues(t *testing.T) {
	decades := Decades("", []float64{0.3, 42})
	require.Equal(t, []float64{0.1, 1, 10, 100}, decades.Ticks)
	require.InDelta(t, 200, decades.place(10, 0, 300), 1e-9)
	require.Equal(t, []float64{1, 10}, Decades("", []float64{1}).Ticks)
	require.InDelta(t, 75, Share("").place(0.25, 100, 0), 1e-9)
	require.InDelta(t, 75, Axis{Categories: []string{"a", "b"}}.place(1, 0, 100), 1e-9)
}

func TestFigureIsWellFormed(t *testing.T) {
	series := []Series{{Name: "a<b", X: []float64{0, 1}, Y: []float64{0.5, 1}}}
	figure := Figure{Columns: 2, Panels: []Panel{
		{X: Share("x"), Y: Share("y"), Series: series},
		{X: Axis{Categories: []string{"one", "two"}}, Y: Share("y"), Series: series},
	}}
	var svg struct {
		Texts []string   `xml:"text"`
		Rects []struct{} `xml:"rect"`
		Lines []struct{} `xml:"polyline"`
	}
	require.NoError(t, xml.Unmarshal(figure.SVG(), &svg))
	require.Subset(t, svg.Texts, []string{"a<b", "two", "0.4"})
	require.Len(t, svg.Lines, 1)
	require.Len(t, svg.Rects, 3, "the background and two bars")
}
