package data

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

const (
	mostMixtureBytes = 32 << 20
	mixtureExample   = `{"means": [[0, 0], [3, 1]], "widths": [0.1, 0.2], "weights": [1, 2]}`
)

// ReadMixture reads a mixture from JSON such as
//
//	{"means": [[0, 0], [3, 1]], "widths": [0.1, 0.2], "weights": [1, 2]}
//
// In one dimension the means may be plain numbers. The widths, also called "sigmas",
// are standard deviations; one number serves all modes. Without weights, all are equal.
func ReadMixture(r io.Reader) (*Mixture, error) {
	text, err := io.ReadAll(io.LimitReader(tabular.UTF8(r), mostMixtureBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > mostMixtureBytes {
		return nil, fmt.Errorf("a mixture's file may have at most %d MiB", mostMixtureBytes>>20)
	}
	m := new(Mixture)
	var syntax *json.SyntaxError
	if err := json.Unmarshal(text, m); errors.As(err, &syntax) {
		line := 1 + bytes.Count(text[:max(0, syntax.Offset-1)], []byte("\n"))
		return nil, fmt.Errorf("line %d is not JSON (%v); a mixture looks like %s", line, err, mixtureExample)
	} else if err != nil {
		return nil, err
	}
	return m, nil
}

// MarshalJSON returns what [ReadMixture] reads back exactly.
func (m *Mixture) MarshalJSON() ([]byte, error) {
	var file struct {
		Means   [][]float64 `json:"means"`
		Widths  []float64   `json:"widths"`
		Weights []float64   `json:"weights"`
	}
	for _, c := range m.modes {
		file.Means, file.Widths, file.Weights = append(file.Means, c.Mean), append(file.Widths, c.Sigma), append(file.Weights, c.Weight)
	}
	return json.Marshal(file)
}

// UnmarshalJSON reads the form that [ReadMixture] describes.
func (m *Mixture) UnmarshalJSON(text []byte) error {
	fields, err := mixtureFields(text)
	if err != nil {
		return err
	}
	var means []json.RawMessage
	if json.Unmarshal(fields["means"], &means) != nil || len(means) == 0 {
		return fmt.Errorf(`"means" must be a list with a point for each mode, as in %s`, mixtureExample)
	}
	widths, err := oneForEach("widths", fields["widths"], len(means))
	if err != nil {
		return err
	}
	if fields["weights"] == nil || string(fields["weights"]) == "null" {
		fields["weights"] = []byte("1")
	}
	weights, err := oneForEach("weights", fields["weights"], len(means))
	if err != nil {
		return err
	}
	modes := make([]Mode, len(means))
	for k := range modes {
		if modes[k] = (Mode{numbers(means[k]), widths[k], weights[k]}); modes[k].Mean == nil {
			return fmt.Errorf("the mean of mode %d must be a number or a list of numbers, not %.40s", k+1, means[k])
		}
	}
	read, err := NewMixture(modes)
	if err == nil {
		*m = *read
	}
	return err
}

// mixtureFields goes key by key: json.Unmarshal would let a repeated key hide the first.
func mixtureFields(text []byte) (map[string]json.RawMessage, error) {
	fields, in := map[string]json.RawMessage{}, json.NewDecoder(bytes.NewReader(text))
	if open, _ := in.Token(); open != json.Delim('{') {
		return nil, fmt.Errorf("a mixture is a JSON object, such as %s", mixtureExample)
	}
	for in.More() {
		token, err := in.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		if key == "sigmas" {
			key = "widths"
		}
		if !slices.Contains([]string{"means", "widths", "weights"}, key) {
			return nil, fmt.Errorf(`a mixture has no key %.40q; it takes "means", "widths" and "weights". A table in JSON is a list of records, as pandas writes with orient="records"`, key)
		}
		if fields[key] != nil {
			return nil, fmt.Errorf("the mixture gives its %s twice; keep one", key)
		}
		var value json.RawMessage
		if err := in.Decode(&value); err != nil {
			return nil, err
		}
		fields[key] = value
	}
	return fields, nil
}

func oneForEach(key string, text json.RawMessage, modes int) ([]float64, error) {
	switch values := numbers(text); {
	case values == nil:
		return nil, fmt.Errorf("%q must be a number, or a list with a number for each mode, as in %s", key, mixtureExample)
	case text[0] != '[':
		return slices.Repeat(values, modes), nil
	case len(values) != modes:
		return nil, fmt.Errorf("the mixture has %d means but %d %s; give one for each mode, or a single number without brackets", modes, len(values), key)
	default:
		return values, nil
	}
}

// numbers reads a number or a list of them, and returns nil for anything else.
func numbers(text json.RawMessage) (values []float64) {
	// Pointers tell null from 0.
	list := make([]*float64, 1)
	if json.Unmarshal(text, &list[0]) != nil && json.Unmarshal(text, &list) != nil || slices.Contains(list, nil) {
		return nil
	}
	for _, x := range list {
		values = append(values, *x)
	}
	return values
}
