package tabular

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// UTF8 returns the text of r, in the encoding that its byte-order mark names.
func UTF8(r io.Reader) (io.Reader, error) {
	in, start, err := peek(r)
	return transform.NewReader(in, decoderFor(start)), err
}

// The rest of this file serves the encodings that the first release read, and that no library tells
// apart: BOMOverride knows neither UTF-32 nor UTF-16 without a mark, and x/net's charset takes a
// UTF-8 file for Windows-1252 if its first kilobyte is ASCII. Add no other.

func decoderFor(start []byte) transform.Transformer {
	// In UTF-16, one half of each digit is zero.
	var zeros [2]int
	for i := range start {
		zeros[i%2] += bytes.Count(start[i:i+1], []byte{0})
	}
	switch many := len(start) / 4; {
	case bytes.HasPrefix(start, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(start, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case max(zeros[0], zeros[1]) > many && min(zeros[0], zeros[1]) <= many/8:
		return unicode.UTF16(zeros[1] > many, unicode.UseBOM).NewDecoder()
	}
	return unicode.BOMOverride(transform.Nop)
}

// decode takes a cell that isn't UTF-8 as Windows-1252, in which Excel saves CSV.
func decode(cell string) string {
	if !utf8.ValidString(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().String(cell)
	}
	return cell
}
