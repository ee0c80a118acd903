// Package npy reads and writes the header of NumPy's .npy format: the magic, a version, the header's length and a Python dict.
//
// The header is matched here because npyio refuses version 3 and Python 2's shapes, misreads a dict that
// another writer has spaced or ordered otherwise, and allocates whatever length the file claims.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// Magic starts every file.
const Magic = "\x93NUMPY"

var (
	typePattern  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z]\d*)[^'"]*['"]`)
	orderPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errHeader = errors.New("the .npy file's header is cut or corrupt; save the array again with numpy.save")
)

// Header describes an array of numbers.
type Header struct {
	Shape []int
	// Type is NumPy's code, such as u1 or f8.
	Type         string
	FortranOrder bool
	order        binary.ByteOrder
}

// readers read so many numbers of a type.
var readers = map[string]func(io.Reader, binary.ByteOrder, int) ([]float64, error){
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

// Read returns the array's next n numbers.
func (h Header) Read(in io.Reader, n int) ([]float64, error) { return readers[h.Type](in, h.order, n) }

// ReadHeader leaves in at the first number.
func ReadHeader(in io.Reader) (h Header, err error) {
	const longest = 1 << 20
	var start [12]byte
	if _, err := io.ReadFull(in, start[:10]); err != nil {
		return h, errHeader
	}
	switch version := start[6]; version {
	case 1:
	case 2, 3:
		if _, err := io.ReadFull(in, start[10:]); err != nil {
			return h, errHeader
		}
	default:
		return h, fmt.Errorf("the .npy file has version %d, and only 1 to 3 are known; save it in one of those", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > longest {
		return h, errHeader
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(in, text); err != nil {
		return h, errHeader
	}
	dict := string(text)
	order, shape, dtype := orderPattern.FindStringSubmatch(dict), shapePattern.FindStringSubmatch(dict), typePattern.FindStringSubmatch(dict)
	if order == nil || shape == nil {
		return h, errHeader
	}
	if dtype == nil || readers[dtype[2]] == nil {
		return h, errors.New("the .npy file holds objects, records, text, dates, complex numbers or long doubles; save a plain array of a.astype(float)")
	}
	h.Type, h.order, h.FortranOrder = dtype[2], binary.LittleEndian, order[1] == "True"
	if dtype[1] == ">" {
		h.order = binary.BigEndian
	}
	for digits := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		length, err := strconv.Atoi(digits)
		if err != nil {
			return h, errHeader
		}
		h.Shape = append(h.Shape, length)
	}
	return h, nil
}

// WriteHeader starts a file of version 1 with a little-endian array in C's order.
func WriteHeader(w io.Writer, dtype string, shape ...int) error {
	const prefix, alignment = len(Magic) + 4, 64
	dict := fmt.Sprintf("{'descr': '<%s', 'fortran_order': False, 'shape': (", dtype)
	for _, length := range shape {
		dict += fmt.Sprint(length, ", ")
	}
	dict += ")}"
	dict += strings.Repeat(" ", alignment-1-(prefix+len(dict))%alignment) + "\n"
	_, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(dict))), dict...))
	return err
}
