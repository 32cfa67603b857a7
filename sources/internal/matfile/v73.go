package matfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/spikelink/spikelink/sources/internal/arrays"
)

// fromHDF5 undoes how version 7.3 stores an array: with its dimensions
// reversed, and its class in an attribute.
func fromHDF5(stored *arrays.Array) *arrays.Array {
	a := *stored
	a.Shape, a.ColumnMajor, a.Attribute = slices.Clone(a.Shape), true, nil
	slices.Reverse(a.Shape)
	switch class := stored.Attr("MATLAB_class"); {
	case stored.Attr("MATLAB_empty") == "1":
		a = arrays.Array{Kind: arrays.Numbers, Shape: []int{0}}
	case stored.Attr("MATLAB_sparse") != "":
		a = arrays.Array{Why: whySparse}
	case class == "logical":
		a = arrays.Array{Why: whyLogical}
	case stored.Attr("MATLAB_object_decode") == "2" && a.Kind == arrays.Group: // an object of the old kind
		a = structOf(stored, true)
	case stored.Attr("MATLAB_object_decode") != "":
		a = arrays.Array{Why: whyObject}
	case class == "char" && a.Kind == arrays.Numbers:
		codes := a
		a = *asText(&codes, false)
	case a.Kind == arrays.List:
		a.Load = func() ([]*arrays.Array, error) { return membersOf(stored) }
	case a.Kind == arrays.Group:
		a = structOf(stored, class == "struct")
	}
	a.Name = stored.Name
	return &a
}

func membersOf(stored *arrays.Array) (members []*arrays.Array, err error) {
	all, err := stored.Members()
	for _, member := range all {
		if !strings.HasPrefix(member.Name, "#") { // where cells and objects keep their contents
			members = append(members, fromHDF5(member))
		}
	}
	return members, err
}

// structOf knows an array of structs by its fields, which are references with no class.
func structOf(stored *arrays.Array, isStruct bool) arrays.Array {
	a := arrays.Array{Kind: arrays.Group, Load: func() ([]*arrays.Array, error) { return membersOf(stored) }}
	fields, _ := stored.Members() // Load meets the error again.
	if !isStruct || len(fields) == 0 || !fields[0].Is(arrays.List) || fields[0].Attr("MATLAB_class") != "" {
		return a
	}
	a.Kind, a.Shape, a.ColumnMajor = arrays.List, fromHDF5(fields[0]).Shape, true
	a.Load = func() (elements []*arrays.Array, err error) {
		var byElement [][]*arrays.Array
		for _, field := range fields {
			values, err := membersOf(field)
			if err != nil {
				return nil, err
			} else if len(values) != fields[0].Len() {
				return nil, errors.New("the fields of a struct array differ in length")
			}
			byElement = append(byElement, make([][]*arrays.Array, len(values)-len(byElement))...)
			for i, value := range values {
				value.Name, byElement[i] = field.Name, append(byElement[i], value)
			}
		}
		for _, values := range byElement {
			elements = append(elements, arrays.NewParent(arrays.Group, values))
		}
		return elements, nil
	}
	return a
}
