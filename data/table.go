package data

import (
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/rng"
)

// Table is measurements: one point in each row, and a name for each column.
type Table struct {
	// Names may be nil, which means x, or x and y, or x1, x2, x3 and so on.
	Names  []string
	Points *mat.Dense
	// Note is ReadTable's one line on the columns that it used, and on what it left out and why.
	Note string
}

// ReadTable reads delimited text or a NumPy .npy file, and tells which by the content.
//
// It takes the named columns, in that order; a column's number, from 1, serves as its
// name too. With none named, it takes all that hold numbers. Rows with a missing value
// are left out. An error names the line and the cause. docs/data.md has the rules and limits.
func ReadTable(r io.Reader, columns []string) (*Table, error) {
	t, err := tabular.Read(r, columns)
	if err != nil {
		return nil, err
	}
	if len(t.Values) > 1<<22 {
		// The reader's buffers are as large as the table. Left to itself, the collector would take them
		// for live, and let the copies that training makes pile up beside them.
		runtime.GC()
	}
	return &Table{t.Names, mat.NewDense(len(t.Values)/len(t.Names), len(t.Names), t.Values), t.Note}, nil
}

// Columns returns what each column is like.
func (t *Table) Columns() ([]Column, error) {
	if err := checkPoints(t.Points, tabular.MaxValue); err != nil {
		return nil, err
	}
	columns := describe(t.Points)
	if t.Names != nil && len(t.Names) != len(columns) {
		return nil, fmt.Errorf("data: the table has %d columns, but %d names", len(columns), len(t.Names))
	}
	for j := range columns {
		if columns[j].Name = tabular.DefaultName(j, len(columns)); t.Names != nil {
			columns[j].Name = t.Names[j]
		}
	}
	return columns, nil
}

const (
	fewestRows   = 10
	heldOutShare = 0.15
	mostHeldOut  = 10000
)

// Split copies the rows into those to train on and those to score against. It holds
// out a random 15 %, but at most 10,000. The table must have at least 10 rows.
func (t *Table) Split(seed uint64) (training, heldOut *mat.Dense, err error) {
	if err := checkPoints(t.Points, tabular.MaxValue); err != nil {
		return nil, nil, err
	}
	n, dim := t.Points.Dims()
	if n < fewestRows {
		return nil, nil, fmt.Errorf("training and scoring need at least %d rows, and the table has %d", fewestRows, n)
	}
	held := min(mostHeldOut, int(math.Round(heldOutShare*float64(n))))
	kept, out := make([]float64, 0, (n-held)*dim), make([]float64, 0, held*dim)
	for i, chosen := range choose(held, n, seed) {
		if chosen {
			out = append(out, t.Points.RawRowView(i)...)
		} else {
			kept = append(kept, t.Points.RawRowView(i)...)
		}
	}
	return mat.NewDense(n-held, dim, kept), mat.NewDense(held, dim, out), nil
}

// choose marks k of n at random, or all if there are no more.
func choose(k, n int, seed uint64) []bool {
	chosen, stream := make([]bool, n), rng.New(seed, rng.Rows)
	for i := range chosen {
		if chosen[i] = stream.IntN(n-i) < k; chosen[i] {
			k--
		}
	}
	return chosen
}

func checkPoints(points mat.Matrix, largest float64) error {
	if dense, ok := points.(*mat.Dense); points == nil || ok && (dense == nil || dense.IsEmpty()) {
		return errors.New("data: there are no points; pass a matrix with one in each row")
	}
	rows, cols := points.Dims()
	row := make([]float64, cols)
	for i := range rows {
		for j, x := range mat.Row(row, i, points) {
			switch {
			case math.Abs(x) <= largest:
			case x-x != 0:
				return fmt.Errorf("data: row %d, column %d is %v; all points must be finite", i+1, j+1, x)
			default:
				return fmt.Errorf("data: row %d, column %d is %v, beyond the limit of ±%v; use a larger unit", i+1, j+1, x, largest)
			}
		}
	}
	return nil
}
