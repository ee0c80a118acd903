// Package tabular reads tables from files as people save them.
//
// Text goes from lines (lines.go) to records (record.go). The first of them settle the delimiter
// (dialect.go), the header (layout.go) and the decimal mark (number.go). All then stream
// (text.go) into columns (column.go), as the numbers of a .npy file do (npy.go).
package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/nashgan/nashgan/internal/npy"
)

// The limits of a table.
const (
	// MaxValue leaves room for differences of values, and for draws beyond the data's range.
	MaxValue = 1e305
	// MaxColumns counts the columns that are used, and maxWidth all in the file.
	MaxColumns = 1000
	maxWidth   = 10_000
	maxRows    = 20_000_000
	maxNumbers = 200_000_000
	// maxTexts bounds the cells that are kept as text, each of which takes several times a number's memory.
	maxTexts = 50_000_000
	maxLine  = 1 << 20
	// maxRecord bounds a row whose quoted cells span lines.
	maxRecord = 2 * maxLine
	// MaxUnpacked bounds the bytes that a compressed file may unpack to.
	MaxUnpacked = 4 << 30
)

// Recurrent is how often a word must stand among numbers or dates to be a value of its own, and no typo.
const Recurrent = 5

// Table is the chosen columns of a file.
type Table struct {
	Names []string
	// Values holds one row after another. ReadAll gives NaN for a cell that is no number.
	Values []float64
	// Cells has each column's text. Read keeps only that of its first numbers, and a .npy file has none.
	Cells [][]string
	// Lines has the line of each row, and Faults says why a column can't be taken as numbers. Only ReadAll fills them.
	Lines  []int
	Faults []error
	// Mark is the decimal mark.
	Mark byte
	// Stored has, by the columns' names, the types in a typed file that their cells don't show.
	Stored map[string]Storage
	// Note says what was used, and what was left out and why.
	Note string
}

// Storage is a column's type in a file, with the name of its time zone if it has one.
type Storage struct {
	Type Type   `json:"type"`
	Zone string `json:"zone,omitempty"`
	// Dictionary makes text a category, for readers that have such a type.
	Dictionary bool `json:"dictionary,omitempty"`
}

// Type is that of a column in a typed file. Checkpoints store these words.
type Type string

// A Timestamp with a zone is an instant, and one without is a time on the wall clock.
const (
	Text      Type = "text"
	Boolean   Type = "boolean"
	Integer   Type = "integer"
	Float     Type = "float"
	Date      Type = "date"
	Time      Type = "time"
	Timestamp Type = "timestamp"
	Duration  Type = "duration"
)

// Request is what a caller wants of a file.
type Request struct {
	// Chosen names some columns. Without any, a table has all that it can use.
	Chosen []string
	// All asks for the columns of text too, and Gaps for the rows with a missing value.
	All, Gaps bool
	// Plain says that the text is CSV with commas and decimal points, so that neither is guessed.
	Plain bool
}

// Read reads the numbers of text or a .npy file, and leaves out the rows with a missing value.
func Read(r io.Reader, chosen []string) (*Table, error) { return Request{Chosen: chosen}.Read(r) }

// ReadAll is like Read, but keeps every row, and columns of text too.
func ReadAll(r io.Reader, chosen []string) (*Table, error) {
	return Request{Chosen: chosen, All: true, Gaps: true}.Read(r)
}

// Read reads text or a .npy file.
func (q Request) Read(r io.Reader) (*Table, error) {
	in, start, err := peek(r)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte(npy.Magic)) {
		return readNpy(in, q)
	}
	if err := refuseOtherFormats(start); err != nil {
		return nil, err
	}
	if in, start, err = peek(UTF8(in)); err != nil {
		return nil, err
	}
	if isBinary(start) {
		return nil, errors.New("the file is binary, or else text in UTF-32 or in UTF-16 without a byte-order mark; save the table as CSV in UTF-8, or as .npy")
	}
	return readText(in, q)
}

// UTF8 returns the text of r, in the encoding that its byte-order mark names.
func UTF8(r io.Reader) io.Reader { return transform.NewReader(r, unicode.BOMOverride(transform.Nop)) }

// peek returns the first bytes of r, and a reader of all of it.
func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	in := bufio.NewReader(r)
	start, err := in.Peek(1024)
	if err == io.EOF {
		err = nil
	}
	return in, start, err
}

func refuseOtherFormats(start []byte) error {
	const export = "save the table as CSV, .xlsx or Parquet"
	// Package formats reads these, so only a user of package data meets them here.
	const asText = "save the table as CSV or .npy, or give the file to gantrain or nashgan.Train"
	for _, f := range []struct{ magic, what, cure string }{
		{"PK\x03\x04", "a zip archive, such as .xlsx", asText},
		{"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", "save it as .xlsx without a password, or as CSV"},
		{"\x1f\x8b", "compressed with gzip", "unpack it first"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it first"},
		{"\xfd7zXZ", "compressed with xz", "unpack it first"},
		{"BZh91AY", "compressed with bzip2", "unpack it first"},
		{"PAR1\x15", "Parquet", asText},
		{"\x89HDF", "HDF5", export},
		{"SQLite format 3\x00", "an SQLite database", export},
		{"%PDF-", "a PDF", export},
		{"{", "JSON", asText},
		{"[\n", "JSON", asText},
		{"[\r", "JSON", asText},
		{"[{", "JSON", asText},
		{"[[", "JSON", asText},
		{"<?xml", "XML", export},
		{"<!DOCTYPE", "a web page", "download the raw file"},
		{"<!doctype", "a web page", "download the raw file"},
	} {
		if bytes.HasPrefix(bytes.TrimSpace(start), []byte(f.magic)) {
			return fmt.Errorf("the file is %s; %s", f.what, f.cure)
		}
	}
	return nil
}

// isBinary allows text a stray control character or two.
func isBinary(start []byte) bool {
	controls := 0
	for _, b := range start {
		if b < ' ' && (b < '\t' || b > '\r') && b != '\x1b' {
			controls++
		}
	}
	return controls > 2+len(start)/20
}
