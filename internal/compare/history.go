package compare

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"sort"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
)

// history holds the rows of a run's metrics.csv, with the scores that the run ended on.
type history []map[string]float64

// readHistory takes the file also as a spreadsheet saves it.
func (r Run) readHistory() (h history, err error) {
	file, err := readFile(filepath.Join(r.Dir, run.Metrics))
	if err != nil {
		return nil, err
	}
	byStep := map[float64]map[string]float64{}
	// One score at a time, since the reader drops a row that has a gap.
	for _, s := range scores() {
		if _, applies := r.values[s.key]; !applies || s.final {
			continue
		}
		table, err := data.ReadTable(bytes.NewReader(file), []string{"step", s.key})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", run.Metrics, err)
		}
		for i := range table.Points.RawMatrix().Rows {
			step := table.Points.At(i, 0)
			if byStep[step] == nil {
				byStep[step] = map[string]float64{"step": step}
			}
			byStep[step][s.key] = table.Points.At(i, 1)
		}
	}
	for _, step := range slices.Sorted(maps.Keys(byStep)) {
		h = append(h, byStep[step])
	}
	if err := h.check(r); err != nil {
		return nil, fmt.Errorf("%s: %w", run.Metrics, err)
	}
	return h, nil
}

// check makes sure that h is whole, and of the run that the summary describes.
func (h history) check(r Run) error {
	if len(h) == 0 || h[0]["step"] != 0 || h[len(h)-1]["step"] != float64(r.Steps) {
		return fmt.Errorf("it must run from step 0 to step %d", r.Steps)
	}
	for _, row := range h {
		for _, key := range []string{"seconds", r.data.kind.Scores[0].Name} {
			if x, found := row[key]; !found || x < 0 {
				return fmt.Errorf("step %g has no usable %s", row["step"], key)
			}
		}
	}
	for _, s := range scores() {
		// The file rounds seconds to thousandths.
		if last, want := h[len(h)-1][s.key], r.values[s.key]; !s.final && math.Abs(last-want) > 1e-3*(1+want) {
			return fmt.Errorf("it ends on %s %g, and %s on %g", s.key, last, run.Summary, want)
		}
	}
	return nil
}

// at returns the last evaluation that had been made by a step.
func (h history) at(step float64) map[string]float64 {
	return h[sort.Search(len(h), func(i int) bool { return h[i]["step"] > step })-1]
}
