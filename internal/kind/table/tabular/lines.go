package tabular

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"strings"
)

// lines yields the lines of head, and then those of rest, which may be nil.
// It stands before encoding/csv, which neither ends a line at CR nor bounds its length.
type lines struct {
	head []string
	rest *bufio.Scanner
	// number is that of the last line, from 1.
	number int
}

func newLines(r io.Reader) *lines {
	rest := bufio.NewScanner(r)
	rest.Buffer(make([]byte, 64<<10), maxLine+2)
	rest.Split(splitLine)
	return &lines{rest: rest}
}

// preview shows see the lines beyond the head that are yet to come, until it fails. They will be yielded again.
// Meanwhile they are held compressed, in a tenth of the memory that their cells would take.
func (l *lines) preview(see func(line string) error) error {
	var blocks []io.Reader
	var block bytes.Buffer
	// Writing to memory can't fail.
	packer, _ := flate.NewWriter(&block, flate.HuffmanOnly)
	for ahead := (lines{rest: l.rest, number: max(l.number, len(l.head))}); ; {
		line, err := ahead.next()
		if err == io.EOF {
			break
		} else if err = cmp.Or(err, see(line)); err != nil {
			return err
		}
		_, _ = io.WriteString(packer, line+"\n")
		if block.Len() > maxLine {
			blocks = append(blocks, bytes.NewReader(bytes.Clone(block.Bytes())))
			block.Reset()
		}
	}
	err := packer.Close()
	l.rest = newLines(flate.NewReader(io.MultiReader(append(blocks, &block)...))).rest
	return err
}

// splitLine ends a line at LF, CRLF or CR.
func splitLine(text []byte, atEOF bool) (advance int, line []byte, err error) {
	_, line, _ = bufio.ScanLines(text, true)
	if cr := bytes.IndexByte(line, '\r'); cr >= 0 {
		return cr + 1, line[:cr], nil
	}
	return bufio.ScanLines(text, atEOF)
}

// next returns a line, or io.EOF.
func (l *lines) next() (string, error) {
	l.number++
	switch {
	case l.number <= len(l.head):
		return l.head[l.number-1], nil
	case l.rest == nil, !l.rest.Scan() && l.rest.Err() == nil:
		return "", io.EOF
	case errors.Is(l.rest.Err(), bufio.ErrTooLong):
		return "", fmt.Errorf("line %d is longer than the limit of %d MiB; a table has one row on each line", l.number, maxLine>>20)
	case l.rest.Err() != nil:
		return "", fmt.Errorf("reading line %d: %w", l.number, l.rest.Err())
	case l.number > maxRows:
		return "", fmt.Errorf("the file has more than the limit of %d lines; take a random sample of them", maxRows)
	}
	return l.rest.Text(), nil
}

// readHead keeps the first lines, from which the file's form is judged. They will be yielded again.
func (l *lines) readHead() error {
	// Long lines count as several, and comments hardly at all.
	const budget, row, comment, longestRow = 1000 * 256, 256, 2, 20 << 10
	for spent := 0; spent < budget; {
		line, err := l.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		l.head = append(l.head, line)
		if line = trim(line); line != "" && !strings.HasPrefix(line, "#") {
			spent += min(max(len(line), row), longestRow)
		} else {
			spent += comment + len(line)/16
		}
	}
	l.number = 0
	return nil
}
