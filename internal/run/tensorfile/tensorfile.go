// Package tensorfile writes and reads safetensors files of F64
// tensors (https://github.com/huggingface/safetensors). Each file names its
// format and version, and carries a checksum of its content.
package tensorfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"strconv"
	"strings"

	"github.com/nlpodyssey/safetensors"
)

// Format names a kind of file, and the latest version of it that a program knows. Versions count from 1.
type Format struct {
	Name    string
	Version int
	// Migrations, if set, has a function from each version to the next, which Read applies.
	Migrations []func(File) error
}

// File is the content of a file.
type File struct {
	// Metadata leaves out the keys that this package keeps: format, format_version and sha256.
	Metadata map[string]string
	Tensors  map[string]Tensor
}

// Put stores a value as JSON under a key of the metadata.
func (f File) Put(key string, value any) error {
	text, err := json.Marshal(value)
	f.Metadata[key] = string(text)
	return err
}

// Get undoes Put, and loses no digit. It refuses a field that value lacks, since to ignore one would be to use another model.
func (f File) Get(key string, value any) error {
	decoder := json.NewDecoder(strings.NewReader(f.Metadata[key]))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	if err := decoder.Decode(value); err != nil {
		return fmt.Errorf("its %q is corrupt, or from a newer release: %w", key, err)
	}
	return nil
}

// Tensor is an array of numbers, in row-major order.
type Tensor struct {
	Shape  []int
	Values []float64
}

// Vector returns values as a tensor with one axis.
func Vector(values []float64) Tensor { return Tensor{Shape: []int{len(values)}, Values: values} }

const (
	formatKey   = "format"
	versionKey  = "format_version"
	checksumKey = "sha256"

	// prefix is the size of the header's length, with which a file starts.
	prefix    = 8
	maxHeader = 64 << 20
)

// view is a tensor as the library takes it. The library's own refuses a scalar.
type view struct {
	shape []uint64
	data  []byte
}

func (v view) DType() safetensors.DType { return safetensors.F64 }
func (v view) Shape() []uint64          { return v.shape }
func (v view) Data() []byte             { return v.data }
func (v view) DataLen() uint64          { return uint64(len(v.data)) }

// Encode returns the bytes of a file. The same content gives the same bytes.
func (f Format) Encode(file File) ([]byte, error) {
	metadata, views := map[string]string{}, map[string]view{}
	maps.Copy(metadata, file.Metadata)
	metadata[formatKey], metadata[versionKey] = f.Name, strconv.Itoa(f.Version)
	for name, t := range file.Tensors {
		v := view{shape: make([]uint64, len(t.Shape))}
		for i, size := range t.Shape {
			v.shape[i] = uint64(size)
		}
		v.data, _ = binary.Append(nil, binary.LittleEndian, t.Values)
		views[name] = v
	}
	content, _, err := seal(views, metadata)
	if err != nil {
		return nil, err
	}
	if size := binary.LittleEndian.Uint64(content); size > maxHeader {
		return nil, fmt.Errorf("the names and settings take %d bytes, and the limit is %d", size, maxHeader)
	}
	if _, _, err := safetensors.ReadMetadata(content); err != nil {
		return nil, fmt.Errorf("a tensor doesn't fit its shape: %w", err)
	}
	return content, nil
}

// seal lays the content out in the one way that this package does, and takes the checksum with its own digits at 0.
// So the checksum also holds for a file that another program has laid out anew.
func seal(views map[string]view, metadata map[string]string) (content []byte, checksum string, err error) {
	blank := fmt.Sprintf("%x", [sha256.Size]byte{})
	metadata[checksumKey] = blank
	content, err = safetensors.Serialize(views, metadata)
	checksum = fmt.Sprintf("%x", sha256.Sum256(content))
	field := func(sum string) []byte { return fmt.Appendf(nil, "%q:%q", checksumKey, sum) }
	return bytes.Replace(content, field(blank), field(checksum), 1), checksum, err
}

// Read reads a whole file of this format, of any version up to f's. Its memory
// follows the bytes that r really has, whatever sizes they claim. An error
// says what is wrong with "the file", for the caller to name.
func (f Format) Read(r io.Reader) (File, error) {
	content, err := readUnlessForeign(r)
	if err != nil {
		return File{}, err
	}
	size, header, err := safetensors.ReadMetadata(content)
	if err != nil {
		return File{}, fmt.Errorf("the file is cut short or corrupt (%.200q); copy it again", err)
	}
	file, views := File{header.Metadata(), map[string]Tensor{}}, map[string]view{}
	if err := f.check(file.Metadata); err != nil {
		return File{}, err
	}
	for name, info := range header.Tensors() {
		if info.DType != safetensors.F64 {
			return File{}, fmt.Errorf("the file's tensor %.80q has the dtype %v, where a %s has F64; use the file as it was before it was converted", name, info.DType, f.Name)
		}
		views[name] = view{info.Shape, content[prefix+size:][info.DataOffsets[0]:info.DataOffsets[1]]}
		file.Tensors[name] = views[name].tensor()
	}
	stored := file.Metadata[checksumKey]
	if _, checksum, _ := seal(views, file.Metadata); checksum != stored {
		return File{}, errors.New("the file's tensors or metadata were edited or damaged after it was written: its checksum doesn't match; use an unchanged copy")
	}
	version, _ := strconv.Atoi(file.Metadata[versionKey]) // check has seen it.
	for _, key := range []string{formatKey, versionKey, checksumKey} {
		delete(file.Metadata, key)
	}
	for _, migrate := range f.Migrations[min(version-1, len(f.Migrations)):] {
		if err := migrate(file); err != nil {
			return File{}, err
		}
	}
	return file, nil
}

// readUnlessForeign stops at the first bytes of a file of another kind, which may be huge.
func readUnlessForeign(r io.Reader) ([]byte, error) {
	start, err := io.ReadAll(io.LimitReader(r, prefix+1))
	if err != nil {
		return nil, err
	}
	if len(start) > prefix && (binary.LittleEndian.Uint64(start) > maxHeader || start[prefix] != '{') {
		return nil, errors.New("the file is corrupt, or is no safetensors file: it doesn't start with a header")
	}
	return io.ReadAll(io.MultiReader(bytes.NewReader(start), r))
}

func (f Format) check(metadata map[string]string) error {
	version, err := strconv.Atoi(metadata[versionKey])
	switch {
	case metadata[formatKey] != f.Name && metadata[versionKey] == "":
		return fmt.Errorf("the file lacks the metadata of a %s; if Python saved it again, give save_file the original's: metadata=safe_open(original, \"np\").metadata()", f.Name)
	case metadata[formatKey] != f.Name:
		return fmt.Errorf("the file is no %s: its format is %.40q", f.Name, metadata[formatKey])
	case err != nil || version < 1:
		return fmt.Errorf("the file is corrupt: its format version is %.40q", metadata[versionKey])
	case version > f.Version:
		return fmt.Errorf("the file has format version %d, which is newer than this program's %d; use a newer release", version, f.Version)
	}
	return nil
}

func (v view) tensor() Tensor {
	t := Tensor{make([]int, len(v.shape)), make([]float64, uint64(len(v.data))/safetensors.F64.Size())}
	for i, size := range v.shape {
		t.Shape[i] = int(size)
	}
	binary.Decode(v.data, binary.LittleEndian, t.Values)
	return t
}
