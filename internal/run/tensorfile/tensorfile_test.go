package tensorfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
)

var (
	format = Format{Name: "test file", Version: 2}
	blank  = strings.Repeat("0", 64)
)

func sample() File {
	return File{
		Metadata: map[string]string{"note": `"sha256":"` + blank + `" é`},
		Tensors: map[string]Tensor{
			"a":      {Shape: []int{1, 3}, Values: []float64{1, -2.5, 0}},
			"b":      Vector([]float64{math.Pi, math.Inf(-1), 5e-324}),
			"empty":  {Shape: []int{0, 4}, Values: []float64{}},
			"scalar": {Shape: []int{}, Values: []float64{7}},
		},
	}
}

func encode(t testing.TB, f Format, file File) []byte {
	data, err := f.Encode(file)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// sealed returns a file with the given tensors in its header, and a checksum that is right.
func sealed(tensors string, values []byte) []byte {
	header := `{"__metadata__":{"format":"test file","format_version":"1","sha256":"` + blank + `"},` + tensors + "}"
	header += strings.Repeat(" ", -len(header)&7)
	data := slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), []byte(header), values)
	return bytes.Replace(data, []byte(blank), fmt.Appendf(nil, "%x", sha256.Sum256(data)), 1)
}

func TestAFileReadsBack(t *testing.T) {
	data := encode(t, format, sample())
	if got, err := format.Read(bytes.NewReader(data)); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("got %+v and %v", got, err)
	}
	if !bytes.Equal(data, encode(t, format, sample())) || binary.LittleEndian.Uint64(data)%8 != 0 {
		t.Error("the bytes must repeat, and the values be aligned")
	}
}

func TestTheLayoutIsThatOfSafetensors(t *testing.T) {
	data := sealed(`"w":{"dtype":"F64","shape":[2],"data_offsets":[0,16]}`, []byte{6: 0xf0, 7: 0x3f, 15: 0xc0})
	if got, err := format.Read(bytes.NewReader(data)); err != nil || !slices.Equal(got.Tensors["w"].Values, []float64{1, -2}) {
		t.Errorf("got %+v and %v", got, err)
	}
}

// resaved lays a file out as another program may: with other spaces and escapes in the header.
func resaved(t *testing.T, data []byte, edit func(header map[string]json.RawMessage)) []byte {
	end := prefix + binary.LittleEndian.Uint64(data)
	var header map[string]json.RawMessage
	if err := json.Unmarshal(data[prefix:end], &header); err != nil {
		t.Fatal(err)
	}
	edit(header)
	text, _ := json.MarshalIndent(header, "", " ")
	text = bytes.ReplaceAll(text, []byte("é"), []byte(`\u00e9`))
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(text))), text, data[end:])
}

func TestAFileThatAnotherProgramSavedAgainOpensIfItIsWhole(t *testing.T) {
	data := encode(t, format, sample())
	whole := resaved(t, data, func(map[string]json.RawMessage) {})
	if got, err := format.Read(bytes.NewReader(whole)); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("got %+v and %v", got, err)
	}
	for want, edit := range map[string]func(map[string]json.RawMessage){
		"lacks the metadata": func(h map[string]json.RawMessage) { delete(h, "__metadata__") },
		"edited":             func(h map[string]json.RawMessage) { h["a"], h["b"] = h["b"], h["a"] },
	} {
		if _, err := format.Read(bytes.NewReader(resaved(t, data, edit))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEveryCutAndEveryFlippedBitIsCaught(t *testing.T) {
	data := encode(t, format, sample())
	for i := range data {
		if _, err := format.Read(bytes.NewReader(data[:i])); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Fatalf("cut at %d: %v", i, err)
		}
		for bit := range 8 {
			data[i] ^= 1 << bit
			if _, err := format.Read(bytes.NewReader(data)); err == nil {
				t.Fatalf("bit %d of byte %d went unnoticed", bit, i)
			}
			data[i] ^= 1 << bit
		}
	}
}

func TestBadFilesAreNamedWithoutALargeAllocation(t *testing.T) {
	tensor := func(dtype, shape, offsets string) []byte {
		return sealed(`"w":{"dtype":"`+dtype+`","shape":[`+shape+`],"data_offsets":[`+offsets+`]}`, make([]byte, 8))
	}
	for _, c := range []struct {
		data []byte
		want string
	}{
		{encode(t, Format{Name: "test file", Version: 3}, sample()), "newer"},
		{encode(t, Format{Name: "test file", Version: 0}, sample()), "version"},
		{encode(t, Format{Name: "other", Version: 1}, sample()), "no test file"},
		{append(encode(t, format, sample()), 0), "corrupt"},
		{[]byte("x,y\n1,2\n3,4\n"), "no safetensors"},
		{binary.LittleEndian.AppendUint64(nil, maxHeader), "cut short"},
		{tensor("F64", "1000000000", "0,8000000000"), "cut short"},
		{tensor("F64", "4294967296,4294967296", "0,0"), "overflow"},
		{tensor("F64", "-1,-1", "0,8"), "shape"},
		{tensor("I64", "1", "0,8"), "dtype"},
		{tensor("F64", "1", "8,16"), "offset"},
		{tensor("F64", "1", "0"), "offset"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := format.Read(bytes.NewReader(c.data))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), c.want) || used > 1<<20 {
			t.Errorf("got %v after %d bytes, want %q", err, used, c.want)
		}
	}
}

func TestATensorMustFitItsShape(t *testing.T) {
	if _, err := format.Encode(File{Tensors: map[string]Tensor{"w": {Shape: []int{2}, Values: []float64{1}}}}); err == nil {
		t.Error("no error")
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`"w":{"dtype":"F64","shape":[1,1],"data_offsets":[0,8]},"v":{"dtype":"F64","shape":[],"data_offsets":[8,16]}`, make([]byte, 16))
	f.Add("", encode(f, format, sample()))
	f.Fuzz(func(t *testing.T, tensors string, values []byte) {
		for _, data := range [][]byte{values, sealed(tensors, values)} {
			if file, err := format.Read(bytes.NewReader(data)); err == nil {
				encode(t, format, file)
			}
		}
	})
}
