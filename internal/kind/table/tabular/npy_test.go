package tabular

import (
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const npyMagic = "\x93NUMPY"

func npyFile(version byte, dtype, order, shape, numbers string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }   \n", dtype, order, shape)
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(header)))
	return npyMagic + string([]byte{version, 0}) + string(length[:min(2*version, 4)]) + header + numbers
}

func packed[T any](order binary.ByteOrder, values ...T) string {
	numbers, _ := binary.Append(nil, order, values)
	return string(numbers)
}

func TestNpyInEveryTypeAndOrder(t *testing.T) {
	for sign, order := range map[string]binary.ByteOrder{"<": binary.LittleEndian, ">": binary.BigEndian} {
		for dtype, c := range map[string]struct {
			numbers string
			want    []float64
		}{
			"f8": {packed(order, 0.1, -2, 1e300, 4), []float64{0.1, -2, 1e300, 4}},
			"f4": {packed[float32](order, 0.5, -2, 3, 4), []float64{0.5, -2, 3, 4}},
			"f2": {packed[uint16](order, 0x3c00, 0xc000, 0x0001, 0x7bff), []float64{1, -2, 0x1p-24, 65504}},
			"i8": {packed[int64](order, 1, -2, 1<<50, 4), []float64{1, -2, 1 << 50, 4}},
			"i4": {packed[int32](order, 1, -2, 1<<30, 4), []float64{1, -2, 1 << 30, 4}},
			"i2": {packed[int16](order, 1, -2, 300, 4), []float64{1, -2, 300, 4}},
			"i1": {packed[int8](order, 1, -128, 3, 4), []float64{1, -128, 3, 4}},
			"u8": {packed[uint64](order, 1, 2, 1<<63, 4), []float64{1, 2, 1 << 63, 4}},
			"u1": {"\x01\xff\x03\x04", []float64{1, 255, 3, 4}},
			"b1": {"\x01\x00\x01\x01", []float64{1, 0, 1, 1}},
		} {
			dtype, w := "'"+sign+dtype+"'", c.want
			for file, want := range map[string][]float64{
				npyFile(1, dtype, "False", "(2, 2)", c.numbers): w,
				npyFile(2, dtype, "True", "(2, 2)", c.numbers):  {w[0], w[2], w[1], w[3]},
				npyFile(3, dtype, "False", "(4L,)", c.numbers):  w,
			} {
				if got, err := read(file); err != nil || !slices.Equal(got.Values, want) {
					t.Errorf("%q: got %v, %v; want %v", file, got, err, want)
				}
			}
		}
	}
}

func TestNpyColumnsAndMissingValues(t *testing.T) {
	numbers := packed(binary.LittleEndian, 1, math.Inf(1), 3, math.NaN(), 5, 6, 7, 8, 9)
	got, err := read(npyFile(1, "'<f8'", "False", "(3, 3)", numbers), "3", "x1")
	if err != nil || fmt.Sprint(got.Names, got.Values) != "[x3 x1] [3 1 9 7]" || !strings.Contains(got.Note, "1 row with a missing value") {
		t.Errorf("got %v, %v", got, err)
	}
}

func badNpy() map[string]string {
	one := packed(binary.LittleEndian, 1.0)
	return map[string]string{
		npyFile(1, "'<f8'", "False", "(20000000, 10)", one):                      "cut short",
		npyFile(1, "'<f8'", "True", "(200000, 1000)", one):                       "cut short",
		npyFile(1, "'<f8'", "False", "(9000000000, 1)", one):                     "limit",
		npyFile(1, "'<f8'", "False", "(20000000, 11)", one):                      "limit",
		npyFile(1, "'<f8'", "False", "(2, 50000)", one):                          "transpose",
		npyFile(1, "'<f8'", "False", "(99999999999999999999,)", one):             "corrupt",
		npyFile(1, "'<f8'", "False", "(-1, 1)", one):                             "corrupt",
		npyFile(1, "'<f8'", "False", "(0, 3)", ""):                               "empty",
		npyFile(1, "'<f8'", "False", "()", one):                                  "0 dimensions",
		npyFile(1, "'<f8'", "False", "(1, 1, 1)", one):                           "3 dimensions",
		npyFile(1, "'<f8'", "False", "(1,)", one+one):                            "goes on",
		npyFile(1, "'<f2'", "False", "(1,)", "\x00\x7c"):                         "row 1, column 1: +Inf is infinite",
		npyFile(1, "'<c8'", "False", "(1,)", one):                                "complex",
		npyFile(1, "'|O'", "False", "(1,)", one):                                 "objects",
		npyFile(1, "[('a', '<f8')]", "False", "(1,)", one):                       "records",
		npyFile(4, "'<f8'", "False", "(1,)", one):                                "version 4",
		npyMagic + "\x02\x00\xff\xff\xff\xff{'descr': '<f8', 'fortran_order': }": "corrupt",
		npyMagic: "corrupt",
	}
}

func TestBadNpyIsRefusedWithoutLargeAllocations(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for file, want := range badNpy() {
		if _, err := read(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error that says %q", file, err, want)
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 20<<20 {
		t.Errorf("that took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}
