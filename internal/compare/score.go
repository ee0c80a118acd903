package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/compare/stats"
)

// Score is a measure of a run that groups are compared by.
type Score struct {
	// Name is its name in tables, and key the one in a run's files.
	Name, key string
	// loss turns a value into a number of which less is better.
	loss func(float64) float64
	// negated means that more is better, and that the loss is minus the score.
	negated bool
}

func scores() []Score {
	distance := func(name string) Score { return Score{name, name, func(x float64) float64 { return x }, false} }
	return []Score{
		distance("w1"), distance("tv"),
		{"high_quality", "high_quality", func(x float64) float64 { return -x }, true},
		// Both too narrow and too wide are bad, so only the distance from 1 has a worst end.
		{"spread_error", "spread", func(x float64) float64 { return math.Abs(x - 1) }, false},
		distance("reverse_kl"), distance("column_w1"), distance("correlation_gap"),
		distance("detection"), distance("marginal"), distance("membership"), distance("seconds"),
	}
}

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

// appliesTo tells from the scores of any generator on some data, however poor, whether its runs have this score.
func (s Score) appliesTo(scores data.Scores) bool {
	switch s.key {
	case "high_quality", "spread", "reverse_kl":
		return scores.ModesTotal > 0
	case "tv":
		return !math.IsNaN(scores.TV)
	case "column_w1", "detection", "marginal", "membership":
		return !math.IsNaN(scores.ColumnW1)
	case "correlation_gap":
		return !math.IsNaN(scores.CorrelationGap)
	}
	return true
}

// atEndOnly reports whether a run measures the score once, so that it has no curve.
func (s Score) atEndOnly() bool {
	return s.key == "detection" || s.key == "marginal" || s.key == "membership"
}

func (s Score) inapplicable() error {
	return &nashgan.ConfigError{Setting: "score", Problem: s.Name + " doesn't apply to this data; w1 applies to all"}
}

// worst is the loss of a failed run, so that failing can't improve a median.
func worst() float64 { return math.Inf(1) }

// of returns the loss in a set of a run's values. A score that is lacking, as spread is when no draw is near a mode, is the worst.
func (s Score) of(values map[string]float64) float64 {
	if x, found := values[s.key]; found {
		return s.loss(x)
	}
	return worst()
}

// show turns an estimate of the loss into one of the score.
func (s Score) show(e stats.Estimate) stats.Estimate {
	if s.negated {
		return stats.Estimate{Median: -e.Median, Low: -e.High, High: -e.Low}
	}
	return e
}
