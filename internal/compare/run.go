package compare

import (
	"maps"

	"github.com/nashgan/nashgan/internal/kind"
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
	// values has the scores of a finished run, by their keys in summary.json.
	values    map[string]float64
	history   history
	succeeded bool
}

// dataset is what a run trained on.
type dataset struct {
	name, identity string
	kind           kind.Kind
	// perfect has the scores of the training data itself, if the kind measures them.
	perfect map[string]float64
}

// without returns r with no scores, and the reason.
func (r Run) without(s status, problem string) Run {
	r.status, r.problem, r.values, r.history, r.succeeded = s, problem, nil, nil, false
	return r
}

func (r Run) counts() bool { return r.status == finished || r.status == failed }

// repeats reports whether both runs do the same work.
func (r Run) repeats(other Run) bool {
	return r.Seed == other.Seed && r.data.identity == other.data.identity && maps.Equal(r.settings, other.settings)
}
