package settings

import (
	"fmt"
	"slices"
	"strings"
)

// Row describes one setting, for its check, its flag, the help, resuming and compare's labels.
type Row struct {
	// Key is its name in JSON. Its flag has dashes for the underscores.
	Key string
	Value
	// Arg names the flag's argument. A setting without Help has no flag.
	Arg, Help string
	// OneRun says that compare has no such flag, or one of its own.
	OneRun bool
	// Fixed says that a resumed run refuses another value.
	Fixed bool
	// Shared says that all algorithms have the same default, so that compare names it also where the algorithms differ.
	Shared bool
	// Follows is the key of a setting that decides this one's default. Where that one differs, compare names only that one.
	Follows string
}

// section is a part of the table, under its heading in the help.
type section struct {
	heading string
	rows    []Row
}

// Rows describes every setting.
func Rows() []Row { return new(Settings).rows() }

func (s *Settings) rows() []Row { return append(s.Config.rows(), s.hyperparameterRows()...) }

func (c *Config) rows() (rows []Row) {
	for _, section := range c.table() {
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

// Set does to c what gantrain's flag of this name does with this argument: c.Set("hidden", "64,64").
func (c *Config) Set(flag, argument string) error {
	changed := *c
	rows := changed.rows()
	i := slices.IndexFunc(rows, func(r Row) bool { return r.Help != "" && r.Flag() == flag })
	if i < 0 {
		return Errorf(flag, "there is no such setting; gantrain -h lists them")
	}
	if err := rows[i].Set(flag, argument); err != nil {
		return err
	}
	*c = changed
	return nil
}

// Help lists the flags under their headings.
func Help() string {
	const indent = 17
	var text strings.Builder
	newLine := "\n" + strings.Repeat(" ", indent)
	for _, section := range new(Config).table() {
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

const algoHelp = `the training rule (default second, and first for images):
second         a step bounded by curvature, at rates that it sets itself
first          second without its curvature, and cheaper
second-paper   the paper's SecOND: a Gauss-Newton step, shifted by curvature
gda            alternating gradient descent-ascent
simgda         simultaneous gradient descent-ascent
ogda           optimistic gradient descent-ascent
extragradient  a step by the gradient from one step ahead
lss            two-timescale local symplectic surgery
consensus      consensus optimisation
sga            symplectic gradient adjustment
cgd            competitive gradient descent
ftr            Follow-the-Ridge`
