package kind

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
)

// Score describes a measure of a generator. None is negative.
type Score struct {
	// Name is its key in a run's files.
	Name string
	Best Best
	// Final says that only a run's final judgement measures it.
	Final bool
	// Decides says that compare ranks runs by it, and not by the kind's first score, if they all have it.
	Decides bool
}

// Best says which value of a score is best.
type Best int

// The values of Best. A count such as the number of modes is Unranked.
const (
	Lowest Best = iota
	Highest
	NearOne
	Unranked
)

// Report is the judgement of a generator. What a kind doesn't measure is nil.
type Report struct {
	Scores metrics.Scores
	// Baseline is what the training data scores, as a perfect generator would.
	Baseline metrics.Scores
	// AllRows has the scores against all the data, and Fidelity the verdict. Only a final judgement has them.
	AllRows  metrics.Scores
	Fidelity *data.Fidelity
	// Samples are the ones that were judged, as Codec.Sample gives them. They are not stored.
	Samples *mat.Dense
}

// Outcome is a run after so many steps, with its last report.
type Outcome struct {
	Config settings.Config
	Data   data.Info
	Steps  int
	Report
}

// Line is some text under a label. It may have line breaks.
type Line struct{ Label, Text string }

// String indents the text, so that lines align.
func (l Line) String() string {
	const width = 13
	if l.Label != "" {
		l.Label += ":"
	}
	return fmt.Sprintf("%-*s%s\n", width, l.Label, strings.ReplaceAll(l.Text, "\n", "\n"+strings.Repeat(" ", width)))
}

// List spells those of the named scores that have a value.
func List(scores metrics.Scores, names ...string) string {
	var parts []string
	for _, name := range names {
		if x := scores.Get(name); !math.IsNaN(x) {
			parts = append(parts, fmt.Sprintf("%s %.3g", name, x))
		}
	}
	return strings.Join(parts, ", ")
}

// FarOff is a distance, in standard deviations, that even an untrained generator stays within.
const FarOff = 5

// RanOff is the outcome of a run that ended further off than that.
func (o Outcome) RanOff() string {
	const outcome = "not a success: the generator ran far off; "
	// A run that tunes itself has no rate to lower.
	if o.Config.LR == 0 {
		return outcome + "try another -seed, or set a low -lr"
	}
	return outcome + "try a lower -lr"
}

// KeepTrying advises a new run, since a resumed one stays at its final rate and only polishes.
func (o Outcome) KeepTrying() string {
	if o.Steps < o.Config.Steps {
		return "it was cut short, so go on with -resume"
	}
	return fmt.Sprintf("start a new run with -steps %d or another -seed (-resume only polishes)", max(settings.UsualSteps, 2*o.Steps))
}
