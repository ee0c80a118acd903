// Package metrics writes and reads the evaluations of a run: as JSON in its checkpoint and summary, and as metrics.csv.
package metrics

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// Evaluation is the state of a run after some steps. Users get it as a nashgan.Evaluation.
type Evaluation struct {
	Step    int
	Seconds float64
	HVPs    int
	Scores  data.Scores
	Report  optim.Report
}

// Unscored returns the Scores of a step that has none.
func Unscored() data.Scores { return Record{}.Evaluation().Scores }

// Scored reports whether e has Scores.
func (e Evaluation) Scored() bool { return Finite(e.Scores.W1) }

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Number is a float64 that JSON shows as null unless it is finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	// Decoding null changes nothing.
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// cell is one field of an Evaluation, under its name in a run's files. It is either real or a count.
type cell struct {
	name  string
	real  *float64
	count *int
}

// columns returns the cells of metrics.csv. New ones go at the end.
func (e *Evaluation) columns() []cell {
	s, last := &e.Scores, &e.Report
	return []cell{
		{"step", nil, &e.Step}, {"seconds", &e.Seconds, nil}, {"hvps", nil, &e.HVPs},
		{"w1", &s.W1, nil}, {"tv", &s.TV, nil}, {"modes", nil, &s.Modes},
		{"high_quality", &s.HighQuality, nil}, {"spread", &s.Spread, nil}, {"reverse_kl", &s.ReverseKL, nil},
		{"f", &last.F, nil}, {"omega_norm", &last.OmegaNorm, nil}, {"lambda_x", &last.LambdaX, nil}, {"lambda_y", &last.LambdaY, nil},
		{"column_w1", &s.ColumnW1, nil}, {"correlation_gap", &s.CorrelationGap, nil},
	}
}

// cells returns every field.
func (e *Evaluation) cells() []cell {
	return slices.Concat(e.columns(), []cell{
		{"modes_total", nil, &e.Scores.ModesTotal}, {"rounds", nil, &e.Report.Rounds}, {"products", nil, &e.Report.Products},
	})
}

func (c cell) value() float64 {
	if c.count != nil {
		return float64(*c.count)
	}
	return *c.real
}

// Record is an Evaluation, or part of one, as JSON holds it.
type Record map[string]Number

// Record returns all of e.
func (e Evaluation) Record() Record {
	r := Record{}
	for _, c := range e.cells() {
		r[c.name] = Number(c.value())
	}
	return r
}

// Evaluation has NaN for each real that r lacks, and 0 for each count.
func (r Record) Evaluation() (e Evaluation) {
	for _, c := range e.cells() {
		switch x, found := r[c.name]; {
		case c.real != nil && found:
			*c.real = float64(x)
		case c.real != nil:
			*c.real = math.NaN()
		case math.Abs(float64(x)) < 1<<53:
			*c.count = int(x)
		}
	}
	e.Report.Step = max(0, e.Step-1)
	return e
}

// TableRecord has the scores that apply to a table. It is nil if s is zero.
func TableRecord(s data.Scores) Record {
	if s == (data.Scores{}) {
		return nil
	}
	return Record{"w1": Number(s.W1), "column_w1": Number(s.ColumnW1), "correlation_gap": Number(s.CorrelationGap)}
}

// TableScores undoes TableRecord.
func (r Record) TableScores() data.Scores {
	if r == nil {
		return data.Scores{}
	}
	return r.Evaluation().Scores
}

// Modes returns the modes that were found, and all of them. Both are NaN for a table.
func Modes(s data.Scores) (found, total Number) {
	if s.ModesTotal == 0 {
		return Number(math.NaN()), Number(math.NaN())
	}
	return Number(s.Modes), Number(s.ModesTotal)
}

// CSV returns metrics.csv. What doesn't apply is an empty cell.
func CSV(history []Evaluation) []byte {
	var names []string
	for _, c := range new(Evaluation).columns() {
		names = append(names, c.name)
	}
	text := []byte(strings.Join(names, ",") + "\n")
	for _, e := range history {
		e.Seconds = math.Round(e.Seconds*1000) / 1000
		if e.Step == 0 {
			e.Report = Record{}.Evaluation().Report
		}
		r := e.Record()
		r["modes"], _ = Modes(e.Scores)
		for _, name := range names {
			text = append(appendNumber(text, float64(r[name])), ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

// appendNumber writes a number so that it reads back exactly, and a whole one as an integer. NaN is an empty cell.
func appendNumber(text []byte, x float64) []byte {
	switch {
	case math.IsNaN(x):
		return text
	case x == math.Trunc(x) && math.Abs(x) < 1e21:
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'g', -1, 64)
}
