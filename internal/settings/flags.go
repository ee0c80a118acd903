package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/optim"
)

// Rows describes every setting.
func Rows() []Row { return new(Settings).rows() }

func (s *Settings) rows() (rows []Row) {
	for _, section := range s.table() {
		rows = append(rows, section.rows...)
	}
	return rows
}

// Flags returns the rows that have a flag. A sweep has only those that all its runs share.
func Flags(sweep bool) []Row {
	return slices.DeleteFunc(Rows(), func(r Row) bool { return r.Help == "" || sweep && r.OneRun })
}

// Describe returns the row of a key, or a zero one if it has none.
func Describe(key string) Row {
	for _, r := range Rows() {
		if r.Key == key {
			return r
		}
	}
	return Row{}
}

// Flag returns the name of the setting's flag, without the dash.
func (r Row) Flag() string { return strings.ReplaceAll(r.Key, "_", "-") }

// Set does what a flag with this argument does.
func (s *Settings) Set(flag, text string) error {
	rows := s.rows()
	i := slices.IndexFunc(rows, func(r Row) bool { return r.Help != "" && r.Flag() == flag })
	if i < 0 {
		return Errorf(flag, "there is no such setting; gantrain -h lists them")
	}
	return rows[i].Set(flag, text)
}

// Help lists the flags under their headings.
func Help() string {
	const indent = 17
	var text strings.Builder
	newLine := "\n" + strings.Repeat(" ", indent)
	for _, section := range new(Settings).table() {
		fmt.Fprintf(&text, "\n%s:\n", section.heading)
		for _, r := range section.rows {
			if r.Help == "" {
				continue
			}
			flag := strings.TrimRight("  -"+r.Flag()+" "+r.Arg, " ")
			if len(flag) >= indent {
				flag += newLine
			}
			fmt.Fprintf(&text, "%-*s%s\n", indent, flag, strings.ReplaceAll(r.Help, "\n", newLine))
		}
	}
	return text.String()
}

func algoHelp() string {
	var lines []string
	for _, rule := range optim.DescribeRules() {
		lines = append(lines, fmt.Sprintf("%-8s  %s", rule.Name, rule.Summary))
	}
	return "the training rule (default second):\n" + strings.Join(lines, "\n")
}
