package textfile

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var missingWords = []string{
	"", "nan", "-nan", "+nan", "-nan(ind)", "na", "n/a", "<na>", "nat", "null", "none", "missing", "-", "--",
	"#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?", "#null!",
}

// IsMissing reports whether a cell is empty or holds a word for "no value", such as NaN or #N/A.
func IsMissing(cell []byte) bool {
	return len(cell) < 10 && slices.Contains(missingWords, strings.ToLower(string(cell)))
}

// IsNumber reports whether a cell is a number, with either decimal mark.
func IsNumber(cell []byte) bool {
	if len(cell) == 0 || len(cell) > 64 || !bytes.ContainsAny(cell, "0123456789") {
		return false
	}
	number, err := Decimal(cell, ',')
	if err != nil {
		number = cell
	}
	_, err = strconv.ParseFloat(string(number), 64)
	return !errors.Is(err, strconv.ErrSyntax)
}

// Label reads a cell as a name. A whole number that was saved as a float, such
// as 12.0 or 1.2e+01, is the same name as 12.
func Label(cell []byte) string {
	if wholeFloat.Match(cell) {
		value, err := strconv.ParseFloat(strings.Replace(string(cell), ",", ".", 1), 64)
		if err == nil && value == math.Trunc(value) && math.Abs(value) < 1<<53 {
			return strconv.FormatInt(int64(value), 10)
		}
	}
	return String(cell)
}

// spacers set thousands apart in French and Swiss locales. A plain space might set numbers apart.
const spacers = "\u00a0\u202f\u2009'’"

func withoutSpacers(r rune) rune {
	if r == ',' {
		return '.'
	} else if strings.ContainsRune(spacers, r) {
		return -1
	}
	return r
}

var (
	groupedBySpacer = regexp.MustCompile(`^[-+]?\d{1,3}([` + spacers + `]\d{3})+([.,]\d*)?$`)
	wholeFloat      = regexp.MustCompile(`^-?\d+([.,]0*|[.,]\d*[eE][-+]?\d+|[eE]\+\d+)$`)
	groupedByComma  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoint  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
)

// isPlain reports whether a cell has only ASCII from the minus sign up, and so no comma or spacer.
func isPlain(cell []byte) bool {
	for _, c := range cell {
		if c < '-' || c > '~' {
			return false
		}
	}
	return true
}

// Decimal rewrites a number to have a decimal point and no thousands
// separators. Only forms such as 1,234 need mark, the decimal mark of the
// numbers around it (0 if unknown): they are an error unless they use that mark.
// What is not a number comes back for the caller's parser to refuse.
func Decimal(cell []byte, mark byte) ([]byte, error) {
	return appendDecimal(nil, cell, mark)
}

func appendDecimal(buffer, cell []byte, mark byte) ([]byte, error) {
	if !isPlain(cell) && bytes.ContainsAny(cell, spacers) && groupedBySpacer.Match(cell) {
		return bytes.Map(withoutSpacers, cell), nil
	}
	commas := bytes.Count(cell, []byte{','})
	if commas == 0 && mark != ',' {
		return cell, nil
	}
	points, decimal := bytes.Count(cell, []byte{'.'}), byte(',')
	switch {
	case commas == 1 && points == 0 && mark == ',':
	case commas+points == 1 && (groupedByComma.Match(cell) || groupedByPoint.Match(cell)):
		return nil, errors.New(Quote(cell) + " could have a decimal mark or a thousands separator: save the numbers with one kind of decimal mark and no thousands separators")
	case commas == 1 && points == 0, commas+points > 1 && groupedByPoint.Match(cell):
	case groupedByComma.Match(cell):
		decimal = '.'
	default:
		return cell, nil
	}
	for _, c := range cell {
		if c == decimal {
			buffer = append(buffer, '.')
		} else if c != ',' && c != '.' {
			buffer = append(buffer, c)
		}
	}
	return buffer, nil
}

// DecimalMark returns the decimal mark that a column's cells use, or 0 if they do not show it.
func DecimalMark(cells [][]byte) byte {
	var commas, whole bool
	for _, cell := range cells {
		if !IsNumber(cell) {
			continue
		}
		switch last := bytes.LastIndexAny(cell, ",."); {
		case last < 0:
			whole = true
		case cell[last] == '.' && !groupedByPoint.Match(cell):
			return '.'
		case cell[last] == ',' && !groupedByComma.Match(cell):
			return ','
		case cell[last] == ',':
			commas = true
		}
	}
	// Three digits after every comma is a fixed format, unless some numbers have no comma.
	if commas && !whole {
		return ','
	}
	return 0
}

// Value reads a number with either decimal mark, or returns NaN.
func Value(cell []byte) float64 {
	value, err := strconv.ParseFloat(strings.Replace(string(cell), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}
