package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// startOfJSON doesn't match a header such as [m],[s]. It looks past comments and a code fence, so that such a file is refused and not read as CSV.
var startOfJSON = regexp.MustCompile(`^(\s*(#|//|\x60{3}).*\n)*\s*(\{\s*["}]|\[\s*[\[{\]])`)

func isJSON(start []byte) bool {
	text, _ := io.ReadAll(tabular.UTF8(bytes.NewReader(start)))
	return startOfJSON.Match(text)
}

// records is the objects of a JSON file. A column is a key, in the order in which they first occur.
type records struct {
	names   []string
	columns map[string]int
	nested  map[int]bool
	rows    [][]string
}

// readRecords reads a list of objects, or one after another as in JSON Lines.
func (q Request) readRecords(content []byte) (*tabular.Table, error) {
	text, err := io.ReadAll(tabular.UTF8(bytes.NewReader(content)))
	if err != nil {
		return nil, err
	}
	r, in := &records{columns: map[string]int{}, nested: map[int]bool{}}, json.NewDecoder(bytes.NewReader(text))
	if err := r.readAll(in, bytes.TrimSpace(text)[0] == '[', q.Request); err != nil {
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, broken("JSON", fmt.Sprintf("it ends within record %d", len(r.rows)+1))
		} else if _, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
			line := 1 + bytes.Count(text[:in.InputOffset()], []byte("\n"))
			return nil, fmt.Errorf("line %d is not JSON (%v); correct it, and write a missing value as null", line, err)
		}
		return nil, err
	}
	if err := q.refuseNested(r.names, r.nested); err != nil {
		return nil, err
	}
	return q.Named(r.names, len(r.rows), func(yield func([]string, error) bool) {
		for i, row := range r.rows {
			if r.rows[i] = nil; !yield(append(row, make([]string, len(r.names)-len(row))...), nil) {
				return
			}
		}
	})
}

func (r *records) readAll(in *json.Decoder, isList bool, q tabular.Request) error {
	if isList {
		// The caller has seen the bracket.
		_, _ = in.Token()
	}
	for in.More() {
		if err := r.read(in); err != nil {
			return err
		}
		if err := q.CheckSize(len(r.rows), len(r.names)); err != nil {
			return err
		}
	}
	if isList {
		if _, err := in.Token(); err != nil {
			return err
		}
	}
	if _, err := in.Token(); err != io.EOF {
		return fmt.Errorf("the JSON goes on after its %d records; keep one list in a file, or one record on each line", len(r.rows))
	}
	return nil
}

// read takes the keys one by one, since a map would lose their order.
func (r *records) read(in *json.Decoder) error {
	if start, err := in.Token(); err != nil {
		return err
	} else if start != json.Delim('{') {
		return fmt.Errorf(`record %d is no object such as {"age": 31}; in pandas, save it with orient="records"`, len(r.rows)+1)
	}
	row := make([]string, len(r.names))
	for in.More() {
		key, err := in.Token()
		if err != nil {
			return err
		}
		name, _ := key.(string)
		j, known := r.columns[name]
		if !known {
			j, r.columns[name], r.names, row = len(row), len(row), append(r.names, name), append(row, "")
		}
		var value json.RawMessage
		if err := in.Decode(&value); err != nil {
			return err
		}
		switch value[0] {
		case '[', '{':
			r.nested[j] = true
		case 't', 'f':
			row[j] = spellBool(value[0] == 't')
		case '"', 'n':
			// The decoder has checked it, and null leaves the cell empty.
			_ = json.Unmarshal(value, &row[j])
		default:
			row[j] = string(value)
		}
	}
	_, err := in.Token()
	if err == nil {
		r.rows = append(r.rows, row)
	}
	return err
}
