package compare

import (
	"math"

	"github.com/nashgan/nashgan/internal/compare/stats"
)

// formatVersion is that of the files that this package writes.
const formatVersion = 1

type jsonEstimate struct {
	Median *float64 `json:"median"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
}

type jsonGroup struct {
	Label     string                  `json:"label"`
	Algo      string                  `json:"algo"`
	Steps     int                     `json:"steps"`
	Runs      int                     `json:"runs"`
	Failed    int                     `json:"failed"`
	Succeeded int                     `json:"succeeded"`
	Coverage  float64                 `json:"coverage"`
	Scores    map[string]jsonEstimate `json:"scores"`
	MedianRun string                  `json:"median_run"`
}

type jsonPair struct {
	Ahead     string  `json:"ahead"`
	Behind    string  `json:"behind"`
	Paired    bool    `json:"paired"`
	Seeds     int     `json:"seeds"`
	P         float64 `json:"p"`
	AdjustedP float64 `json:"adjusted_p"`
	InNoise   bool    `json:"within_noise"`
}

type jsonRun struct {
	Dir     string             `json:"dir"`
	Status  status             `json:"status"`
	Problem string             `json:"problem,omitempty"`
	Group   string             `json:"group,omitempty"`
	Seed    *uint64            `json:"seed"`
	Scores  map[string]float64 `json:"scores,omitempty"`
}

// finite returns nil, which is null in JSON, for the score of a failed run.
func finite(x float64) *float64 {
	if math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// JSON returns all that String says, and each run's scores.
func (c *Comparison) JSON() ([]byte, error) {
	groups, pairs, runs := []jsonGroup{}, []jsonPair{}, []jsonRun{}
	for _, g := range c.groups {
		groups = append(groups, c.jsonGroup(g))
	}
	for _, p := range c.pairs {
		pairs = append(pairs, jsonPair{p.ahead.label, p.behind.label, p.Paired, p.Seeds, p.P, p.adjusted, !p.differs()})
	}
	for _, r := range c.runs {
		row := jsonRun{Dir: r.Dir, Status: r.status, Problem: r.problem, Scores: r.values}
		if r.settings != nil {
			row.Seed = &r.Seed
		}
		if r.counts() {
			row.Group = c.groupOf(r.settings).label
		}
		runs = append(runs, row)
	}
	return indented(struct {
		Version  int                `json:"format_version"`
		Data     string             `json:"data"`
		Perfect  map[string]float64 `json:"baseline,omitempty"`
		Budget   float64            `json:"seconds,omitempty"`
		Score    string             `json:"score"`
		Groups   []jsonGroup        `json:"groups"`
		Pairs    []jsonPair         `json:"pairs"`
		Verdicts []string           `json:"verdicts"`
		Warnings []string           `json:"warnings"`
		Runs     []jsonRun          `json:"runs"`
		Plots    []string           `json:"plots"`
	}{
		formatVersion, c.data().name, c.data().perfect, c.Budget, c.score.Name, groups, pairs,
		append([]string{}, c.verdicts()...), c.warnings(), runs, append([]string{}, c.plots...),
	})
}

func (c *Comparison) jsonGroup(g *group) jsonGroup {
	j := jsonGroup{
		Label: g.label, Algo: g.settings["algo"], Steps: g.settings.steps(), Runs: len(g.runs), Failed: count(g.runs, failed), Succeeded: g.successes(),
		Coverage: stats.Coverage(len(g.runs)), Scores: map[string]jsonEstimate{}, MedianRun: g.medianRun(c.score).Dir,
	}
	for _, s := range scores() {
		if e := s.show(g.estimate(s)); c.applies(s) {
			j.Scores[s.Name] = jsonEstimate{finite(e.Median), finite(e.Low), finite(e.High)}
		}
	}
	return j
}
