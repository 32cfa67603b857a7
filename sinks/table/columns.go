package table

import (
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/spikelink/spikelink/message"
)

// column is one field of a pair, as each format needs it.
type column struct {
	name              string
	isLabel, optional bool
	// text keeps every digit of a number.
	text func(*message.Pair) string

	graphMLType string
	arrowType   arrow.DataType
	appendTo    func(array.Builder, *message.Pair)
}

// allColumns begins with the two that name the pair, and keeps the order of releases.
var allColumns = []column{
	labelColumn("source", func(p *message.Pair) string { return p.Source }),
	labelColumn("target", func(p *message.Pair) string { return p.Target }),
	floatColumn("score", func(p *message.Pair) float64 { return p.Score }),
	floatColumn("chi2", func(p *message.Pair) float64 { return p.Chi2 }),
	floatColumn("p", func(p *message.Pair) float64 { return p.P }),
	integerColumn("n", func(p *message.Pair) int64 { return p.N }),
	integerColumn("sign", func(p *message.Pair) int64 { return int64(p.Sign) }),
	floatColumn("delay_ms", func(p *message.Pair) float64 { return p.DelayMS }),
	floatColumn("strength", func(p *message.Pair) float64 { return p.Strength }),
	booleanColumn("connected", func(p *message.Pair) bool { return p.Connected }),
	labelColumn("explained_by", func(p *message.Pair) string { return p.ExplainedBy }),
	floatColumn("strength_low", func(p *message.Pair) float64 { return p.StrengthLow }),
	floatColumn("strength_high", func(p *message.Pair) float64 { return p.StrengthHigh }),
	floatColumn("p_score", func(p *message.Pair) float64 { return p.PScore }),
	optionalColumn("distance_um", func(p *message.Pair) *float64 { return p.DistanceUM }),
	labelColumn("reason", func(p *message.Pair) string { return p.Reason }),
	labelColumn("epoch", func(p *message.Pair) string { return p.Epoch }),
}

func (t Table) columns() []column {
	absent := map[string]bool{"explained_by": !t.AllPairs, "reason": !t.AllPairs, "epoch": len(t.Epochs) == 0}
	return slices.DeleteFunc(slices.Clone(allColumns), func(c column) bool { return absent[c.name] })
}

func labelColumn(name string, get func(*message.Pair) string) column {
	return column{
		name: name, isLabel: true, optional: true, text: get, graphMLType: "string", arrowType: arrow.BinaryTypes.String,
		appendTo: func(b array.Builder, p *message.Pair) {
			if text := get(p); text == "" {
				b.AppendNull()
			} else {
				b.(*array.StringBuilder).Append(text)
			}
		},
	}
}

func floatColumn(name string, get func(*message.Pair) float64) column {
	return column{
		name: name, graphMLType: "double", arrowType: arrow.PrimitiveTypes.Float64,
		text:     func(p *message.Pair) string { return strconv.FormatFloat(get(p), 'g', -1, 64) },
		appendTo: func(b array.Builder, p *message.Pair) { b.(*array.Float64Builder).Append(get(p)) },
	}
}

// optionalColumn is a number that is blank, or null, where it is not known.
func optionalColumn(name string, get func(*message.Pair) *float64) column {
	known := floatColumn(name, func(p *message.Pair) float64 { return *get(p) })
	c := known
	c.optional = true
	c.text = func(p *message.Pair) string {
		if get(p) == nil {
			return ""
		}
		return known.text(p)
	}
	c.appendTo = func(b array.Builder, p *message.Pair) {
		if get(p) == nil {
			b.AppendNull()
		} else {
			known.appendTo(b, p)
		}
	}
	return c
}

func integerColumn(name string, get func(*message.Pair) int64) column {
	return column{
		name: name, graphMLType: "long", arrowType: arrow.PrimitiveTypes.Int64,
		text:     func(p *message.Pair) string { return strconv.FormatInt(get(p), 10) },
		appendTo: func(b array.Builder, p *message.Pair) { b.(*array.Int64Builder).Append(get(p)) },
	}
}

func booleanColumn(name string, get func(*message.Pair) bool) column {
	return column{
		name: name, graphMLType: "boolean", arrowType: arrow.FixedWidthTypes.Boolean,
		text:     func(p *message.Pair) string { return strconv.FormatBool(get(p)) },
		appendTo: func(b array.Builder, p *message.Pair) { b.(*array.BooleanBuilder).Append(get(p)) },
	}
}
