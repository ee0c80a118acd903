// Package metrics writes and reads the evaluations of a run: as JSON in its checkpoint and summary, and as metrics.csv.
package metrics

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/optim"
)

// Evaluation is the state of a run after some steps.
type Evaluation struct {
	Step    int
	Seconds float64
	HVPs    int
	// Named has every score under its name in the run's files. It is empty if the step was not scored.
	Named Scores
	// Scores has some of the same as fields.
	Scores data.Scores
	// Report describes the last step. It is zero at step 0.
	Report optim.Report
}

// Scored returns e with these scores.
func (e Evaluation) Scored(scores Scores) Evaluation {
	e.Named, e.Scores = scores, scores.Fields()
	return e
}

// cells returns all of e but its scores.
func (e *Evaluation) cells() []cell {
	last := &e.Report
	return []cell{
		{"step", nil, &e.Step}, {"seconds", &e.Seconds, nil}, {"hvps", nil, &e.HVPs},
		{"f", &last.F, nil}, {"omega_norm", &last.OmegaNorm, nil}, {"lambda_x", &last.LambdaX, nil}, {"lambda_y", &last.LambdaY, nil},
		{"rounds", nil, &last.Rounds}, {"products", nil, &last.Products},
	}
}

// Record returns all of e by name, as a checkpoint holds it.
func (e Evaluation) Record() Scores {
	record := gather(e.cells())
	maps.Copy(record, e.Named)
	return record
}

// Restore undoes Record.
func Restore(record Scores) (e Evaluation) {
	record.scatter(e.cells())
	e.Report.Step = max(0, e.Step-1)
	scores := maps.Clone(record)
	for _, c := range e.cells() {
		delete(scores, c.name)
	}
	return e.Scored(scores)
}

// CSV returns metrics.csv. The scores that its fixed columns lack follow them. What doesn't apply is an empty cell.
func CSV(history []Evaluation, scores []string) []byte {
	names, rows := Table(history, scores)
	text := []byte(strings.Join(names, ",") + "\n")
	for _, row := range rows {
		for _, x := range row {
			text = append(appendNumber(text, x), ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

// Table returns the header and the numbers of CSV. The first column is the step.
func Table(history []Evaluation, scores []string) (names []string, rows [][]float64) {
	names = strings.Fields("step seconds hvps w1 tv modes high_quality spread reverse_kl f omega_norm lambda_x lambda_y column_w1 correlation_gap")
	for _, name := range scores {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, e := range history {
		e.Seconds = math.Round(e.Seconds*1000) / 1000
		if e.Step == 0 {
			e.Report = Restore(nil).Report
		}
		record, row := e.Record(), make([]float64, len(names))
		for j, name := range names {
			row[j] = record.Get(name)
		}
		rows = append(rows, row)
	}
	return names, rows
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
