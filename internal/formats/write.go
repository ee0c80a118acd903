package formats

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/npy"
)

// Field is a column of a typed file.
type Field struct {
	Name string
	tabular.Storage
}

// Rows gives rows until there is an error. A cell is nil for a blank, and otherwise a string, bool, int64, float64, time.Time or time.Duration, as its field says.
// A row may be in the memory of the one before.
type Rows = iter.Seq2[[]any, error]

// Unfit says why some rows can't have a format.
type Unfit struct{ error }

// Write writes n rows in the format of a file's extension, in bounded memory.
func Write(w io.Writer, extension string, fields []Field, n int, rows Rows) error {
	switch extension {
	case ".parquet":
		return writeParquet(w, fields, rows)
	case ".xlsx":
		return writeWorkbook(w, fields, n, rows)
	case ".npy":
		return writeArray(w, fields, n, rows)
	}
	return Unfit{fmt.Errorf("the run's samples are rows; name a file that ends in .csv, .xlsx, .parquet or .npy")}
}

// writeArray writes float64, with NaN for a blank.
func writeArray(w io.Writer, fields []Field, n int, rows Rows) error {
	var others []string
	for _, f := range fields {
		if !slices.Contains([]tabular.Type{tabular.Float, tabular.Integer, tabular.Boolean}, f.Type) {
			others = append(others, f.Name)
		}
	}
	if others != nil {
		return Unfit{fmt.Errorf("a .npy file holds only numbers, and these columns have text or dates: %s; name a .parquet, .xlsx or .csv file", tabular.List(others, 8))}
	}
	out := bufio.NewWriter(w)
	err := npy.WriteHeader(out, "f8", n, len(fields))
	for row, failure := range rows {
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
		for j, cell := range row {
			x := math.NaN()
			switch cell := cell.(type) {
			case float64:
				x = cell
			case int64:
				if x = float64(cell); math.Abs(x) >= 1<<53 {
					return Unfit{fmt.Errorf("float64 would round the long numbers of column %q; name a .parquet, .xlsx or .csv file", fields[j].Name)}
				}
			case bool:
				if x = 0; cell {
					x = 1
				}
			}
			_, err = out.Write(binary.LittleEndian.AppendUint64(out.AvailableBuffer(), math.Float64bits(x)))
		}
	}
	return cmp.Or(err, out.Flush())
}
