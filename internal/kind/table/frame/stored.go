package frame

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// As reads a file's cells as the columns of a run of the first releases say, whatever New would make of them now.
func As(file *tabular.Table, columns []Column) (*Table, error) {
	numbers := OfNumbers(file).Values
	t := &Table{Columns: columns, Values: mat.NewDense(numbers.RawMatrix().Rows, len(columns), nil)}
	for k := range columns {
		j := slices.Index(file.Names, columns[k].Name)
		if j < 0 {
			return nil, fmt.Errorf("it has no column %q, as the run's data had", columns[k].Name)
		}
		values, err := cellsOf(file, numbers, j).as(&columns[k])
		if err != nil {
			return nil, fmt.Errorf("it is not the run's data: %w", err)
		}
		t.Values.SetCol(k, values)
	}
	if len(file.Names) == 1 && file.Lines != nil {
		// Those releases skipped the empty rows of a single column.
		var kept []float64
		for i, x := range t.Values.RawMatrix().Data {
			if file.Cells[0][i] != "" {
				kept = append(kept, x)
			}
		}
		if kept != nil {
			t.Values = mat.NewDense(len(kept), 1, kept)
		}
	}
	return t, nil
}

func (c cells) as(column *Column) (values []float64, err error) {
	values = make([]float64, len(c.numbers))
	if column.Kind == Identifier {
		return values, nil
	} else if column.Kind == Number && c.fault == nil {
		return c.numbers, nil
	}
	parsed, spelled := map[string]float64{}, c.spelling(false)
	for i, level := range column.Levels {
		parsed[look(level)] = float64(i)
	}
	for i := range values {
		text := spelled.Format(c.numbers[i])
		if c.whole() && (c.fault != nil || text != "") {
			text = c.text[i]
		}
		x, known := parsed[look(level(text))]
		switch {
		case known:
		case isMissing(text):
			x = math.NaN()
		case column.Kind == Number:
			x, _, _ = parseAmount(text, c.mark)
		default:
			if x, err = column.Parse(text); err != nil {
				return nil, err
			}
		}
		values[i] = x
	}
	return values, nil
}
