package tabular

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// The format is NumPy's numpy.lib.format: the magic, a version, the header's length, a Python dict, and the numbers.
// The header is matched here because npyio refuses version 3 and Python 2's shapes, misreads a dict that
// another writer has spaced or ordered otherwise, and allocates whatever length the file claims.
const npyMagic = "\x93NUMPY"

var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z]\d*)[^'"]*['"]`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errNpyHeader = errors.New("the .npy file's header is cut or corrupt; save the array again with numpy.save")
)

// array describes the numbers of a .npy file.
type array struct {
	rows, columns int
	byColumn      bool
	order         binary.ByteOrder
	read          func(io.Reader, binary.ByteOrder, int) ([]float64, error)
}

// npyReaders read so many numbers of a dtype.
var npyReaders = map[string]func(io.Reader, binary.ByteOrder, int) ([]float64, error){
	"f8": readAs[float64], "f4": readAs[float32], "f2": readHalves, "b1": readAs[uint8],
	"i8": readAs[int64], "i4": readAs[int32], "i2": readAs[int16], "i1": readAs[int8],
	"u8": readAs[uint64], "u4": readAs[uint32], "u2": readAs[uint16], "u1": readAs[uint8],
}

func readAs[T float64 | float32 | int64 | int32 | int16 | int8 | uint64 | uint32 | uint16 | uint8](in io.Reader, order binary.ByteOrder, n int) ([]float64, error) {
	stored, values := make([]T, n), make([]float64, n)
	err := binary.Read(in, order, stored)
	for i, x := range stored {
		values[i] = float64(x)
	}
	return values, err
}

func readHalves(in io.Reader, order binary.ByteOrder, n int) ([]float64, error) {
	values, err := readAs[uint16](in, order, n)
	for i, bits := range values {
		values[i] = float64(float16.Frombits(uint16(bits)).Float32())
	}
	return values, err
}

// readNpy allocates only as numbers arrive, whatever the header promises.
func readNpy(in io.Reader, q request) (*Table, error) {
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
		values, err := a.read(in, a.order, min(8192, total-done))
		if err == io.EOF || err == io.ErrUnexpectedEOF {
			return nil, fmt.Errorf("the .npy file is cut short of the %d × %d numbers that its header promises; copy or save it again", a.rows, a.columns)
		} else if err != nil {
			return nil, err
		}
		for _, x := range values {
			row, j := done/a.columns, done%a.columns
			if a.byColumn {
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
	var start [12]byte
	if _, err := io.ReadFull(in, start[:10]); err != nil {
		return a, errNpyHeader
	}
	switch version := start[6]; version {
	case 1:
	case 2, 3:
		if _, err := io.ReadFull(in, start[10:]); err != nil {
			return a, errNpyHeader
		}
	default:
		return a, fmt.Errorf("the .npy file has version %d, and only 1 to 3 are known; save the table as CSV", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > maxLine {
		return a, errNpyHeader
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(in, text); err != nil {
		return a, errNpyHeader
	}
	header := string(text)
	order, shape, dtype := npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header), npyType.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return a, errNpyHeader
	}
	if dtype == nil || npyReaders[dtype[2]] == nil {
		return a, errors.New("the .npy file holds objects, records, text, dates, complex numbers or long doubles; save a plain array of a.astype(float)")
	}
	a.read, a.order, a.byColumn = npyReaders[dtype[2]], binary.LittleEndian, order[1] == "True"
	if dtype[1] == ">" {
		a.order = binary.BigEndian
	}
	a.rows, a.columns, err = npyDims(shape[1])
	return a, err
}

func npyDims(shape string) (rows, columns int, err error) {
	sizes, dims := strings.FieldsFunc(shape, func(r rune) bool { return r < '0' || r > '9' }), []int{1, 1}
	if len(sizes) != 1 && len(sizes) != 2 {
		return 0, 0, fmt.Errorf("the .npy array has %d dimensions; reshape it to (rows, columns)", len(sizes))
	}
	for i, size := range sizes {
		if dims[i], err = strconv.Atoi(size); err != nil {
			return 0, 0, errNpyHeader
		}
	}
	switch rows, columns = dims[0], dims[1]; {
	case rows == 0 || columns == 0:
		err = errors.New("the .npy array is empty")
	case columns > maxWidth:
		err = fmt.Errorf("the .npy array has %d columns, and the limit is %d; if each column is a point, save its transpose", columns, maxWidth)
	}
	return rows, columns, err
}
