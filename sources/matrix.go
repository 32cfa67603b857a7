package sources

import (
	"fmt"

	"github.com/spikelink/spikelink/sources/internal/arrays"
	"github.com/spikelink/spikelink/sources/internal/npy"
)

// ReadMatrix returns the rows of a two-dimensional .npy file, such as a network's wiring.
func ReadMatrix(path string) ([][]float64, error) {
	a, err := npy.View(path)
	if err != nil {
		return nil, err
	} else if len(a.Shape) != 2 || a.Len() == 0 {
		return nil, fmt.Errorf("%s: its shape is %v, where a matrix was expected", path, a.Shape)
	}
	rows := make([][]float64, a.Shape[0])
	err = a.Each(func(position int, v arrays.Value) {
		row := a.Index(position, 0)
		rows[row] = append(rows[row], v.Float)
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}
