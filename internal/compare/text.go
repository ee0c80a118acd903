package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/nashgan/nashgan/internal/compare/stats"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// String returns the comparison for a person to read.
func (c *Comparison) String() string {
	var out strings.Builder
	if len(c.groups) > 0 {
		c.writeTables(&out)
	}
	var problems []string
	for _, r := range c.runs {
		if r.status != finished {
			problems = append(problems, tabular.Printable(fmt.Sprintf("%s: %s: %s", r.Dir, r.status, r.problem)))
		}
	}
	for _, section := range []struct {
		title string
		lines []string
	}{
		{"Runs without a score. A failed one counts as the worst, and the others don't count", problems},
		{fmt.Sprintf("Differences in %s (rank tests at %g %%, paired by seed, corrected for the number of pairs)", c.score.Name, 100*stats.Level), c.verdicts()},
		{"Warnings", c.warnings()},
		{"Plots", c.plots},
	} {
		if len(section.lines) > 0 {
			fmt.Fprintf(&out, "\n%s:\n  %s\n", section.title, strings.Join(section.lines, "\n  "))
		}
	}
	return strings.TrimPrefix(out.String(), "\n")
}

func (c *Comparison) writeTables(out *strings.Builder) {
	length := ""
	if c.Budget > 0 {
		length = fmt.Sprintf(", at %g s a run", c.Budget)
	}
	fmt.Fprintf(out, "Medians over seeds on %s%s, with intervals:\n\n", tabular.Printable(c.data().name), length)
	// The scores are split over two tables to fit a terminal.
	first := []column{
		{"steps", func(g *group) string { return g.settings["steps"] }},
		{"failed", func(g *group) string { return fmt.Sprintf("%d of %d", count(g.runs, failed), len(g.runs)) }},
		{"succeeded", func(g *group) string { return fmt.Sprintf("%d of %d", g.successes(), len(g.runs)) }},
	}
	var second []column
	for _, s := range scores() {
		if s.Name == c.score.Name || s.Name == "seconds" {
			first = append(first, scoreColumn(s))
		} else if c.applies(s) {
			second = append(second, scoreColumn(s))
		}
	}
	c.writeTable(out, first)
	c.writeTable(out, second)
	fmt.Fprintln(out, c.coverageNote())
	var perfect []string
	for _, s := range scores() {
		if _, found := c.data().perfect[s.key]; found {
			perfect = append(perfect, s.Name+" "+digits(math.Abs(s.of(c.data().perfect))))
		}
	}
	if len(perfect) > 0 {
		fmt.Fprintf(out, "Perfect is what one part of the real data scores against another: %s.\n", strings.Join(perfect, ", "))
	}
}

type column struct {
	title string
	cell  func(*group) string
}

func scoreColumn(s Score) column {
	return column{s.Name, func(g *group) string {
		e := s.show(g.estimate(s))
		if len(g.runs) == 1 {
			return digits(e.Median)
		}
		return fmt.Sprintf("%s (%s, %s)", digits(e.Median), digits(e.Low), digits(e.High))
	}}
}

func digits(x float64) string {
	switch size := math.Abs(x); {
	case math.IsInf(x, 0):
		return "worst"
	case size >= 100 && size < 1e6:
		return fmt.Sprintf("%.0f", x)
	case size >= 0.01 && size < 1:
		return fmt.Sprintf("%.3f", x)
	case size < 0.01:
		return fmt.Sprintf("%.2g", x)
	}
	return fmt.Sprintf("%#.3g", x)
}

func (c *Comparison) writeTable(out *strings.Builder, columns []column) {
	if len(columns) == 0 {
		return
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, col := range columns {
		fmt.Fprint(table, "\t", col.title)
	}
	for _, g := range c.groups {
		fmt.Fprint(table, "\n", g.label)
		for _, col := range columns {
			fmt.Fprint(table, "\t", col.cell(g))
		}
	}
	fmt.Fprint(table, "\n\n")
	table.Flush()
}

func (c *Comparison) coverageNote() string {
	var sizes []int
	for _, g := range c.groups {
		sizes = append(sizes, len(g.runs))
	}
	var chances []string
	for _, n := range slices.Compact(slices.Sorted(slices.Values(sizes))) {
		if n > 1 {
			chances = append(chances, fmt.Sprintf("%.1f %% with %d seeds", 100*stats.Coverage(n), n))
		}
	}
	if len(chances) == 0 {
		return "One seed gives no interval."
	}
	return "The chance that an interval holds the true median is " + strings.Join(chances, ", and ") + "."
}
