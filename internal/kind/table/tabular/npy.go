package tabular

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/nashgan/nashgan/internal/npy"
)

// array is a .npy file's header, read as a table's.
type array struct {
	npy.Header
	rows, columns int
}

// readNpy allocates only as numbers arrive, whatever the header promises.
func readNpy(in io.Reader, q Request) (*Table, error) {
	a, err := readNpyHeader(in)
	if err != nil {
		return nil, err
	}
	s, err := newSheet(nil, a.columns, q)
	if err != nil {
		return nil, err
	}
	if err := s.checkSize(a.rows); err != nil {
		return nil, err
	}
	s.rows = a.rows
	wanted := make([]*column, a.columns)
	for _, c := range s.wanted() {
		wanted[c.position] = c
	}
	for done, total := 0, a.rows*a.columns; done < total; {
		values, err := a.Read(in, min(8192, total-done))
		if err == io.EOF || err == io.ErrUnexpectedEOF {
			return nil, fmt.Errorf("the .npy file is cut short of the %d × %d numbers that its header promises; copy or save it again", a.rows, a.columns)
		} else if err != nil {
			return nil, err
		}
		for _, x := range values {
			row, j := done/a.columns, done%a.columns
			if a.FortranOrder {
				row, j = done%a.rows, done/a.rows
			}
			done++
			switch c := wanted[j]; {
			case c == nil || math.IsNaN(x):
			case math.Abs(x) > MaxValue:
				return nil, fmt.Errorf("row %d, column %d: %v %s", row+1, j+1, x, tooLarge)
			default:
				c.set(row, x)
			}
		}
	}
	if n, _ := io.ReadFull(in, make([]byte, 1)); n > 0 {
		return nil, fmt.Errorf("the .npy file goes on after the %d × %d numbers that its header promises; save one array in a file", a.rows, a.columns)
	}
	return s.table()
}

func readNpyHeader(in io.Reader) (a array, err error) {
	if a.Header, err = npy.ReadHeader(in); err != nil {
		return a, err
	}
	if len(a.Shape) != 1 && len(a.Shape) != 2 {
		return a, fmt.Errorf("the .npy array has %d dimensions; reshape it to (rows, columns)", len(a.Shape))
	}
	switch a.rows, a.columns = a.Shape[0], append(a.Shape, 1)[1]; {
	case a.rows == 0 || a.columns == 0:
		err = errors.New("the .npy array is empty")
	case a.columns > maxWidth:
		err = fmt.Errorf("the .npy array has %d columns, and the limit is %d; if each column is a point, save its transpose", a.columns, maxWidth)
	}
	return a, err
}
