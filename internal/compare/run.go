package compare

import (
	"maps"

	"github.com/nashgan/nashgan/data"
)

// status says how a run counts. The JSON output has these words.
type status string

const (
	finished status = "finished"
	// A failed run counts as the worst. The rest don't count.
	failed     status = "failed"
	unfinished status = "unfinished"
	unreadable status = "unreadable"
	duplicate  status = "duplicate"
)

// Run is what a comparison knows of one run.
type Run struct {
	Dir   string
	Seed  uint64
	Steps int

	status status
	// problem says why a run has no scores, or why a finished one has no history.
	problem string
	// settings is nil if the run is unreadable.
	settings settings
	data     dataset
	// values has the scores of a finished run, by their keys in summary.json. On a table, allRows has those against all its rows.
	values, allRows map[string]float64
	history         history
	// fidelity is the verdict on a table, unless the run is from a release that gave none.
	fidelity *data.Fidelity
}

// dataset is what a run trained on.
type dataset struct {
	name, identity string
	// perfect has the scores of a table's own training rows. It is empty for a mixture.
	perfect map[string]float64
}

// without returns r with no scores, and the reason.
func (r Run) without(s status, problem string) Run {
	r.status, r.problem, r.values, r.allRows, r.history, r.fidelity = s, problem, nil, nil, nil, nil
	return r
}

func (r Run) counts() bool { return r.status == finished || r.status == failed }

// repeats reports whether both runs do the same work.
func (r Run) repeats(other Run) bool {
	return r.Seed == other.Seed && r.data.identity == other.data.identity && maps.Equal(r.settings, other.settings)
}

// succeeded judges a run as the closing lines of gantrain do.
func (r Run) succeeded() bool {
	if r.fidelity != nil {
		return r.fidelity.Verdict == data.Close && !r.fidelity.TooNear
	}
	if columnW1, onTable := r.allRows["column_w1"]; onTable {
		return data.Scores{ColumnW1: columnW1, CorrelationGap: r.allRows["correlation_gap"]}.Close()
	}
	v := r.values
	return data.Scores{Modes: int(v["modes"]), ModesTotal: int(v["modes_total"]), HighQuality: v["high_quality"]}.Succeeded()
}
