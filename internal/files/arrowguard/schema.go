package arrowguard

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow"
)

const (
	maxDepth   = 64
	metadataV4 = 3
)

// The members of the Type union in Arrow's Schema.fbs.
const (
	typeNull = iota + 1
	typeInt
	typeFloat
	typeBinary
	typeString
	typeBool
	typeDecimal
	typeDate
	typeTime
	typeTimestamp
	typeInterval
	typeList
	typeStruct
	typeUnion
	typeFixedSizeBinary
	typeFixedSizeList
	typeMap
	typeDuration
	typeLargeBinary
	typeLargeString
	typeLargeList
	typeRunEndEncoded
	typeBinaryView
	typeStringView
	typeListView
	typeLargeListView
)

// column is a field and what it occupies in a batch: one node and some
// buffers, followed by those of its children.
type column struct {
	// field has the null type if the column is skipped.
	field    arrow.Field
	buffers  int
	variadic bool
	children []*column
	// values describes the dictionary, numbered dictionaryID, of an encoded column.
	values       *column
	dictionaryID int64
}

func (c *column) skipped() bool { return c.field.Type.ID() == arrow.NULL }

func (r *Reader) readSchema(schema table, version int64) error {
	if version < metadataV4 {
		return errors.New("its metadata is damaged, or older than Arrow 0.8")
	}
	if schema.scalar(0, 2, 0) != 0 {
		return errors.New("big-endian data is not supported")
	}
	var fields []arrow.Field
	for _, field := range schema.children(1) {
		c, err := r.readColumn(field, version, 0)
		if err != nil {
			return err
		}
		r.selected = append(r.selected, len(r.columns))
		r.columns = append(r.columns, c)
		fields = append(fields, c.field)
	}
	metadata := keyValues(schema, 2)
	r.schema = arrow.NewSchema(fields, &metadata)
	return schema.err
}

func keyValues(t table, field int64) arrow.Metadata {
	var keys, values []string
	for _, pair := range t.children(field) {
		keys, values = append(keys, pair.text(0)), append(values, pair.text(1))
	}
	return arrow.NewMetadata(keys, values)
}

func (r *Reader) readColumn(field table, version int64, depth int) (*column, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("its columns are nested more than %d deep", maxDepth)
	}
	c := &column{field: arrow.Field{Name: field.text(0), Nullable: field.scalar(1, 1, 0) != 0, Metadata: keyValues(field, 6)}}
	for _, child := range field.children(5) {
		nested, err := r.readColumn(child, version, depth+1)
		if err != nil {
			return nil, err
		}
		c.children = append(c.children, nested)
	}
	kind, details := field.scalar(2, 1, 0), field.child(3)
	if field.err != nil {
		return nil, field.err
	}
	if kind < typeNull || kind > typeLargeListView {
		return nil, fmt.Errorf("column %.80q has the unknown type %d", c.field.Name, kind)
	}
	c.buffers = bufferCount(kind, details, version)
	c.variadic = kind == typeBinaryView || kind == typeStringView
	switch {
	case len(c.children) == 0:
		c.field.Type = leafType(kind, details)
	case len(c.children) == 1 && !c.children[0].skipped():
		c.field.Type = listType(kind, details, c.children[0].field)
	default:
		c.field.Type = arrow.Null
	}
	if field.has(4) {
		return r.encoded(c, field.child(4)), nil
	}
	return c, nil
}

// encoded returns the column of indexes into a dictionary of values.
func (r *Reader) encoded(values *column, encoding table) *column {
	c := &column{field: values.field, buffers: 2, values: values, dictionaryID: encoding.scalar(0, 8, 0)}
	index := arrow.PrimitiveTypes.Int32
	if encoding.has(1) {
		index = integerType(encoding.child(1))
	}
	if values.skipped() || len(values.children) > 0 || index.ID() == arrow.NULL {
		c.field.Type = arrow.Null
		return c
	}
	c.field.Type = &arrow.DictionaryType{IndexType: index, ValueType: values.field.Type, Ordered: encoding.scalar(2, 1, 0) != 0}
	r.dictionaries[c.dictionaryID] = &dictionary{column: values}
	return c
}

func bufferCount(kind int64, details table, version int64) int {
	switch kind {
	case typeNull, typeRunEndEncoded:
		return 0
	case typeStruct, typeFixedSizeList:
		return 1
	case typeBinary, typeString, typeLargeBinary, typeLargeString, typeListView, typeLargeListView:
		return 3
	case typeUnion:
		count := 1
		if dense := details.scalar(0, 2, 0) != 0; dense {
			count++
		}
		if hasValidity := version == metadataV4; hasValidity {
			count++
		}
		return count
	}
	return 2
}

func leafType(kind int64, details table) arrow.DataType {
	switch kind {
	case typeInt:
		return integerType(details)
	case typeFloat:
		return pick(details.scalar(0, 2, 0), arrow.FixedWidthTypes.Float16, arrow.PrimitiveTypes.Float32, arrow.PrimitiveTypes.Float64)
	case typeBool:
		return arrow.FixedWidthTypes.Boolean
	case typeString:
		return arrow.BinaryTypes.String
	case typeLargeString:
		return arrow.BinaryTypes.LargeString
	case typeStringView:
		return arrow.BinaryTypes.StringView
	case typeBinary:
		return arrow.BinaryTypes.Binary
	case typeLargeBinary:
		return arrow.BinaryTypes.LargeBinary
	case typeDuration:
		types := arrow.FixedWidthTypes
		return pick(details.scalar(0, 2, 1), types.Duration_s, types.Duration_ms, types.Duration_us, types.Duration_ns)
	case typeTimestamp:
		// The values count from the Unix epoch whatever the zone, so it is not kept.
		types := arrow.FixedWidthTypes
		return pick(details.scalar(0, 2, 0), types.Timestamp_s, types.Timestamp_ms, types.Timestamp_us, types.Timestamp_ns)
	case typeDecimal:
		precision, scale := details.scalar(0, 4, 0), details.scalar(1, 4, 0)
		if details.scalar(2, 4, 128) == 128 && 0 <= scale && scale <= precision && 1 <= precision && precision <= 38 {
			return &arrow.Decimal128Type{Precision: int32(precision), Scale: int32(scale)}
		}
	}
	return arrow.Null
}

func integerType(details table) arrow.DataType {
	signed, types := details.scalar(1, 1, 0), arrow.PrimitiveTypes
	switch details.scalar(0, 4, 0) {
	case 8:
		return pick(signed, types.Uint8, types.Int8)
	case 16:
		return pick(signed, types.Uint16, types.Int16)
	case 32:
		return pick(signed, types.Uint32, types.Int32)
	case 64:
		return pick(signed, types.Uint64, types.Int64)
	}
	return arrow.Null
}

func listType(kind int64, details table, element arrow.Field) arrow.DataType {
	switch kind {
	case typeList:
		return arrow.ListOfField(element)
	case typeLargeList:
		return arrow.LargeListOfField(element)
	case typeFixedSizeList:
		if size := details.scalar(0, 4, 0); size > 0 {
			return arrow.FixedSizeListOfField(int32(size), element)
		}
	}
	return arrow.Null
}

func pick(index int64, types ...arrow.DataType) arrow.DataType {
	if index < 0 || index >= int64(len(types)) {
		return arrow.Null
	}
	return types[index]
}
