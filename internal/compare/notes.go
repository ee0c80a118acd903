package compare

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// verdicts says in words which groups differ.
func (c *Comparison) verdicts() (lines []string) {
	if len(c.pairs) == 0 || c.Finished() == 0 {
		return nil
	}
	var noise, untestable []string
	beaten := map[*group][]string{}
	for _, p := range c.pairs {
		names := p.ahead.label + " and " + p.behind.label
		switch {
		case p.differs():
			beaten[p.ahead] = append(beaten[p.ahead], p.behind.label+" "+p.evidence())
		case p.Floor*float64(len(c.pairs)) > stats.Level:
			untestable = append(untestable, names)
		default:
			noise = append(noise, names+" "+p.evidence())
		}
	}
	for _, g := range slices.SortedStableFunc(slices.Values(c.groups), func(a, b *group) int { return len(beaten[b]) - len(beaten[a]) }) {
		if len(beaten[g]) > 0 {
			lines = append(lines, fmt.Sprintf("%s is better than %s.", g.label, strings.Join(beaten[g], ", ")))
		}
	}
	if len(noise) > 0 {
		lines = append(lines, "Within noise: "+strings.Join(noise, "; ")+". That doesn't show them equal; more seeds may tell them apart.")
	}
	if len(untestable) > 0 {
		which := strings.Join(untestable, "; ")
		if len(untestable) == len(c.pairs) {
			which = "every difference"
		}
		lines = append(lines, fmt.Sprintf("Within noise, with too few seeds to tell: %s. Even a lead on every seed could be chance; run %d seeds or more.",
			which, stats.SeedsNeeded(len(c.pairs))))
	}
	return lines
}

func (p pair) evidence() string {
	if p.Paired {
		return fmt.Sprintf("(p = %.2g)", p.adjusted)
	}
	return fmt.Sprintf("(p = %.2g, unpaired)", p.adjusted)
}

// warnings lists what makes the comparison less fair than it looks.
func (c *Comparison) warnings() []string {
	all := slices.Concat([]string{c.leftOutWarning(), c.lengthWarning(), c.floorWarning(), c.tuningWarning()}, c.seedWarnings(), c.historyWarnings())
	return slices.DeleteFunc(all, func(w string) bool { return w == "" })
}

func (c *Comparison) leftOutWarning() string {
	n := c.Unfinished()
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("The medians leave out %d of the %d folders, as unfinished or unreadable. If those runs went badly, that flatters their optimizers.", n, len(c.runs))
}

func (c *Comparison) lengthWarning() string {
	const slack = 1.25
	for _, g := range c.groups {
		switch took := g.estimate(seconds()).Median; {
		case c.Budget == 0 && g.settings.steps() != c.groups[0].settings.steps():
			return "The groups took unequal numbers of steps. That is fair only if their seconds are equal."
		case c.Budget > 0 && took < worst() && math.Abs(math.Log(took/c.Budget)) > math.Log(slack):
			return fmt.Sprintf("%s took %.3g s in the place of %g s, so the machine's load has changed since the calibration. Delete %s to measure again.",
				g.label, took, c.Budget, calibrationFile)
		}
	}
	return ""
}

// floorWarning is for small tables, where the held-out rows' own noise hides most of a generator's faults.
func (c *Comparison) floorWarning() string {
	const near = 1.25
	var labels []string
	for _, g := range c.groups {
		if g.estimate(c.score).Median < near*c.data().perfect[c.score.key] && !c.score.negated() {
			labels = append(labels, g.label)
		}
	}
	if len(labels) < 2 {
		return ""
	}
	return fmt.Sprintf("%s score about as well as the training rows, so the held-out rows are too few to rank them by %s. Look at the densities.",
		strings.Join(labels[:len(labels)-1], ", ")+" and "+labels[len(labels)-1], c.score.Name)
}

func (c *Comparison) tuningWarning() string {
	if len(c.groups) < 2 {
		return ""
	}
	which := "The default rates come from one short search for each optimizer, with the default nets, batch and loss; second sets its own."
	if !slices.Contains(data.Builtins(), c.data().identity) {
		which = "The default rates were not tuned for this data."
	}
	return which + " A lead may only be that of a better-suited rate; try others with -lr and -lr-ratio."
}

// seedWarnings looks for runs that may have failed and left no folder.
func (c *Comparison) seedWarnings() (warnings []string) {
	const listed = 8
	all := stats.Sample{}
	for _, g := range c.groups {
		maps.Copy(all, g.sample(c.score))
	}
	for _, g := range c.groups {
		own := g.sample(c.score)
		var lacking []string
		for _, seed := range slices.Sorted(maps.Keys(all)) {
			if _, found := own[seed]; !found {
				lacking = append(lacking, fmt.Sprint(seed))
			}
		}
		if len(lacking) > listed {
			lacking = append(lacking[:listed], "…")
		}
		if len(lacking) > 0 {
			warnings = append(warnings, fmt.Sprintf("%s lacks seeds that others have (%s). If those runs failed, its medians are too good.", g.label, strings.Join(lacking, ", ")))
		}
	}
	return warnings
}

func (c *Comparison) historyWarnings() (warnings []string) {
	for _, r := range c.runs {
		if r.status == finished && r.problem != "" {
			warnings = append(warnings, tabular.Printable(fmt.Sprintf("The curves leave out %s: %s.", r.Dir, r.problem)))
		}
	}
	return warnings
}
