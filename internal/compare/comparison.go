// Package compare trains optimizers over seeds, reads the folders of runs, and
// says which differences between them are more than noise.
package compare

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Comparison is runs on one set of data, in groups of equal settings.
type Comparison struct {
	// Budget is the seconds that each run was meant to take, or 0 if steps were given.
	Budget float64

	runs   []Run
	groups []*group
	// score is the one that is tested, and curved the one that is plotted over time.
	score, curved Score
	pairs         []pair
	// plots lists the pictures that Write made.
	plots []string
}

// group holds the runs of one setting that count: the finished and the failed ones, each of its own seed.
type group struct {
	label    string
	settings settings
	runs     []Run
}

// pair is the test of two groups, with the one whose ranks lean lower first.
type pair struct {
	ahead, behind *group
	stats.Test
	// adjusted is P after the correction for the number of pairs.
	adjusted float64
}

func (p pair) differs() bool { return p.adjusted <= stats.Level }

// New compares runs by the named score, or if the name is empty by the one that suits their data. It refuses runs on different data.
func New(runs []Run, score string) (c *Comparison, err error) {
	c = &Comparison{runs: slices.Clone(runs)}
	if err := c.checkData(); err != nil {
		return nil, err
	}
	c.formGroups()
	if err := c.chooseScore(score); err != nil {
		return nil, err
	}
	c.testPairs()
	return c, nil
}

func (c *Comparison) chooseScore(name string) (err error) {
	allHave := func(key string) bool {
		return !slices.ContainsFunc(c.runs, func(r Run) bool {
			_, has := r.values[key]
			return r.status == finished && !has
		})
	}
	c.score, c.curved = scores()[0], scores()[0]
	for i, s := range c.data().kind.Scores {
		if i == 0 {
			c.score, c.curved = newScore(s), newScore(s)
		} else if s.Decides && c.Finished() > 0 && allHave(s.Name) {
			c.score = newScore(s)
		}
	}
	if name != "" {
		c.score, err = ScoreNamed(name)
	}
	switch {
	case err != nil:
		return err
	case c.Finished() > 0 && !c.applies(c.score):
		return c.score.inapplicable()
	case !c.score.final:
		c.curved = c.score
	case !allHave(c.score.key):
		return fmt.Errorf("-score: some runs are from a release that didn't measure %s; gantrain -resume RUN adds it", name)
	}
	return nil
}

// Finished returns the number of runs that gave scores.
func (c *Comparison) Finished() int { return count(c.runs, finished) }

// Unfinished returns the number of runs that neither gave scores nor failed.
func (c *Comparison) Unfinished() int { return count(c.runs, unfinished) + count(c.runs, unreadable) }

func (c *Comparison) checkData() error {
	known := slices.DeleteFunc(slices.Clone(c.runs), func(r Run) bool { return !r.counts() })
	for _, r := range known {
		if first := known[0]; r.data.identity != first.data.identity {
			other := r.data.name
			if other == first.data.name {
				other = "other rows or columns of that name"
			}
			return errors.New(tabular.Printable(fmt.Sprintf("%s trained on %s, but %s on %s; their scores can't be compared, so name only runs on the same data",
				first.Dir, first.data.name, r.Dir, other)))
		}
	}
	return nil
}

func (c *Comparison) formGroups() {
	// A finished run takes its seed's place before any other does.
	for _, status := range []status{finished, failed} {
		for i := range c.runs {
			if r := &c.runs[i]; r.status == status {
				c.groupOf(r.settings).add(r)
			}
		}
	}
	firstRun := func(g *group) int {
		return slices.IndexFunc(c.runs, func(r Run) bool { return maps.Equal(r.settings, g.settings) })
	}
	slices.SortFunc(c.groups, func(a, b *group) int { return firstRun(a) - firstRun(b) })
	var all []settings
	for _, g := range c.groups {
		all = append(all, g.settings)
	}
	for _, g := range c.groups {
		g.label = g.settings.label(all)
		slices.SortFunc(g.runs, func(a, b Run) int { return cmp.Compare(a.Seed, b.Seed) })
	}
}

func (c *Comparison) groupOf(s settings) *group {
	for _, g := range c.groups {
		if maps.Equal(g.settings, s) {
			return g
		}
	}
	c.groups = append(c.groups, &group{settings: s})
	return c.groups[len(c.groups)-1]
}

func (g *group) add(r *Run) {
	for _, twin := range g.runs {
		if twin.Seed == r.Seed {
			r.status, r.problem = duplicate, "it has the settings and the seed of "+twin.Dir
			return
		}
	}
	g.runs = append(g.runs, *r)
}

func count(runs []Run, s status) (n int) {
	for _, r := range runs {
		if r.status == s {
			n++
		}
	}
	return n
}

func (g *group) successes() (n int) {
	for _, r := range g.runs {
		if r.succeeded {
			n++
		}
	}
	return n
}

func (g *group) sample(s Score) stats.Sample {
	sample := stats.Sample{}
	for _, r := range g.runs {
		sample[r.Seed] = s.of(r.values)
	}
	return sample
}

// estimate is in losses.
func (g *group) estimate(s Score) stats.Estimate {
	return stats.Median(slices.Collect(maps.Values(g.sample(s))))
}

// medianRun returns the run in the middle. Of two, it takes the worse, unless that one failed.
func (g *group) medianRun(s Score) Run {
	ranked := slices.SortedStableFunc(slices.Values(g.runs), func(a, b Run) int { return cmp.Compare(s.of(a.values), s.of(b.values)) })
	if worse := ranked[len(ranked)/2]; worse.status == finished {
		return worse
	}
	return ranked[(len(ranked)-1)/2]
}

func (c *Comparison) applies(s Score) bool {
	return slices.ContainsFunc(c.runs, func(r Run) bool { return r.status == finished && s.of(r.values) < worst() })
}

func (c *Comparison) testPairs() {
	var p []float64
	for i, a := range c.groups {
		for _, b := range c.groups[i+1:] {
			tested := pair{ahead: a, behind: b, Test: stats.Compare(a.sample(c.score), b.sample(c.score))}
			if !tested.FirstLower {
				tested.ahead, tested.behind = b, a
			}
			c.pairs, p = append(c.pairs, tested), append(p, tested.P)
		}
	}
	for i, adjusted := range stats.Holm(p) {
		c.pairs[i].adjusted = adjusted
	}
}

// data returns what the runs trained on, as a finished one has it.
func (c *Comparison) data() dataset {
	if i := slices.IndexFunc(c.runs, func(r Run) bool { return r.status == finished }); i >= 0 {
		return c.runs[i].data
	}
	if len(c.groups) == 0 {
		return dataset{}
	}
	return c.groups[0].runs[0].data
}
