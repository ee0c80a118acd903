package columns

import (
	"encoding/csv"
	"errors"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
)

// Typed returns the kind of each column, and how it is written.
func (t Transform) Typed() (typed []frame.Column) {
	if t.Ranks != nil {
		return t.Ranks.Columns
	}
	for _, c := range t.Columns {
		typed = append(typed, frame.Column{Name: c.Name, Kind: frame.Number})
	}
	return typed
}

// Decoder returns a function that takes a generator's draws, some at a time, and hands use the rows
// that they stand for, in the same memory. Rows come late and may be fewer; identifiers are left at 0.
func (t Transform) Decoder(seed uint64, use func(row []float64) error) func(draws *mat.Dense) error {
	if t.Ranks != nil {
		return blockDecoder(t.Ranks.Decoder(seed), t.Dim(), use)
	}
	row := make([]float64, len(t.Columns))
	return func(draws *mat.Dense) (err error) {
		for i := 0; i < draws.RawMatrix().Rows && err == nil; i++ {
			if err = t.Decode(row, draws.RawRowView(i)); err == nil {
				err = use(row)
			}
		}
		return err
	}
}

func blockDecoder(decoder *ranks.Decoder, dim int, use func(row []float64) error) func(draws *mat.Dense) error {
	const patience = 10
	block, filled, barren := mat.NewDense(ranks.Block, dim, nil), 0, 0
	return func(draws *mat.Dense) (err error) {
		for i := 0; i < draws.RawMatrix().Rows && err == nil; i++ {
			block.SetRow(filled, draws.RawRowView(i))
			if filled++; filled < ranks.Block {
				continue
			}
			rows := decoder.Decode(block)
			if filled, barren = 0, barren+1; rows != nil {
				barren = 0
			} else if barren == patience {
				err = errors.New("no draw keeps all the table's rules; train with -all-columns -unconstrained, which turns them off")
			}
			for at := 0; at < len(rows) && err == nil; at++ {
				err = use(rows[at])
			}
		}
		return err
	}
}

// Writer writes rows as CSV.
type Writer struct {
	out     *csv.Writer
	columns []frame.Column
	record  []string
	to      io.Writer
}

// NewWriter writes the header. Flush must follow the last row.
func (t Transform) NewWriter(w io.Writer) (*Writer, error) {
	return &Writer{out: csv.NewWriter(w), columns: t.Typed(), to: w}, data.WriteHeader(w, t.Columns)
}

// Write writes one row.
func (w *Writer) Write(row []float64) error {
	if len(row) == 1 && math.IsNaN(row[0]) {
		// Readers skip an empty line.
		err := w.Flush()
		if err == nil {
			_, err = io.WriteString(w.to, "\"\"\n")
		}
		return err
	}
	w.record = frame.Record(w.record, w.columns, row)
	return w.out.Write(w.record)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}
