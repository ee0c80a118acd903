package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
)

// Score is a measure of a run that groups are compared by.
type Score struct {
	// Name is its name in tables, and key the one in a run's files.
	Name, key string
	best      kind.Best
	// final says that a run measures it once, so that it has no curve.
	final bool
}

func newScore(s kind.Score) Score {
	if s.Best == kind.NearOne {
		// Both too little and too much are bad, so only the distance from 1 has a worst end.
		return Score{s.Name + "_error", s.Name, s.Best, s.Final}
	}
	return Score{s.Name, s.Name, s.Best, s.Final}
}

func seconds() Score { return Score{Name: "seconds", key: "seconds"} }

func scores() (all []Score) {
	for _, s := range kinds.Scores() {
		if s.Best != kind.Unranked {
			all = append(all, newScore(s))
		}
	}
	return append(all, seconds())
}

// negated means that more is better, and that the loss is minus the score.
func (s Score) negated() bool { return s.best == kind.Highest }

// ScoreNames returns the names that [New] takes.
func ScoreNames() (names []string) {
	for _, s := range scores() {
		names = append(names, s.Name)
	}
	return names
}

// ScoreNamed returns the score of a name.
func ScoreNamed(name string) (Score, error) {
	if i := slices.Index(ScoreNames(), name); i >= 0 {
		return scores()[i], nil
	}
	return Score{}, fmt.Errorf("-score: %q is unknown; the choices are %s", name, strings.Join(ScoreNames(), ", "))
}

func (s Score) inapplicable() error {
	return &nashgan.ConfigError{Setting: "score", Problem: s.Name + " doesn't apply to this data; leave it out, or choose one that the runs' summaries have"}
}

// worst is the loss of a failed run, so that failing can't improve a median.
func worst() float64 { return math.Inf(1) }

// of returns the loss in a set of a run's values. A score that is lacking, as spread is when no draw is near a mode, is the worst.
func (s Score) of(values map[string]float64) float64 {
	switch x, found := values[s.key]; {
	case !found:
		return worst()
	case s.best == kind.NearOne:
		return math.Abs(x - 1)
	case s.negated():
		return -x
	default:
		return x
	}
}

// show turns an estimate of the loss into one of the score.
func (s Score) show(e stats.Estimate) stats.Estimate {
	if s.negated() {
		return stats.Estimate{Median: -e.Median, Low: -e.High, High: -e.Low}
	}
	return e
}
