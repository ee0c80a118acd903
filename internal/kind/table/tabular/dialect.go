package tabular

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// sniff returns the layout of the delimiter that explains the first lines best. If text is wanted, they need hold no numbers.
func sniff(head []string, q Request) (*layout, error) {
	first := slices.IndexFunc(head, func(line string) bool { return len(trim(line)) > 0 })
	if first < 0 {
		return nil, errors.New("the file is empty")
	}
	delimiters := []rune{'\t', ';', '|', ',', spaces}
	// Excel's own way to name it.
	rest, found := strings.CutPrefix(strings.ToLower(strings.Trim(head[first], `" `)), "sep=")
	if found && rest != "" && rest[0] != '"' {
		delimiters, head[first] = []rune(rest)[:1], ""
	}
	if q.Plain {
		delimiters = []rune{','}
	}
	var best, ofWords *layout
	var bestScore int
	var failure error
	for _, delimiter := range delimiters {
		records, err := splitAll(head, delimiter)
		if failure == nil {
			failure = err
		}
		if w := layoutOfWords(delimiter, records); q.All && w != nil && (ofWords == nil || w.width > ofWords.width) {
			ofWords = w
		}
		l := newLayout(delimiter, records)
		// Text has spaces by chance, but seldom tabs, semicolons or bars.
		if l == nil || delimiter == spaces && l.hasText() && best != nil && best.width > 1 && best.delimiter != ',' {
			continue
		}
		if score := l.score(); best == nil || score > bestScore || score == bestScore && best.width == 1 && l.width > 1 {
			best, bestScore = l, score
		}
	}
	// Under a single name, the spaces are those of dates, units or words.
	oneName := ofWords != nil && !strings.Contains(ofWords.header.cells[0], " ") && (best == nil || best.header == nil || best.header.line == ofWords.header.line)
	switch {
	case ofWords != nil && (best == nil || best.delimiter == spaces && best.hasText() && (ofWords.width > 1 || oneName && !best.hasRowNames())):
		return ofWords, nil
	case best != nil:
		return best, best.check()
	case failure != nil:
		return nil, failure
	}
	return nil, noNumbers(head)
}

// splitAll returns the records before the first error, and that error.
func splitAll(head []string, delimiter rune) (records []record, err error) {
	s := newSplitter(&lines{head: head}, delimiter)
	for {
		r, err := s.next()
		if err == io.EOF {
			return records, nil
		} else if err != nil {
			return records, err
		}
		records = append(records, r)
	}
}

// score is the digits that the layout reads as numbers. A header that fits
// is strong evidence, and spaces are weak evidence where there is text.
func (l *layout) score() (score int) {
	for _, r := range l.typical {
		for _, cell := range r.cells {
			if isNumber(cell) {
				score += 2 * max(1, countDigits(cell))
			}
		}
	}
	if l.delimiter == spaces && l.hasText() {
		score /= 2
	}
	switch {
	case l.header != nil && l.width > 1:
		score *= 4
	case l.header != nil && !slices.ContainsFunc(strings.Split(l.header.cells[0], ","), isNumber),
		l.width == 1 && slices.ContainsFunc(l.typical, hasPaddedFraction):
		score *= 2
	}
	return score
}

// hasPaddedFraction finds 1,05, which is one number and not two.
func hasPaddedFraction(r record) bool {
	whole, fraction, _ := strings.Cut(r.cells[0], ",")
	return len(fraction) > 1 && fraction[0] == '0' && isInteger(fraction) && (len(whole) == 1 || !strings.HasPrefix(whole, "0"))
}

func noNumbers(head []string) error {
	var written []int
	for i, line := range head {
		if len(trim(line)) > 0 {
			written = append(written, i)
		}
	}
	if len(written) == 0 {
		return errors.New("the file is empty")
	}
	i := written[min(1, len(written)-1)]
	line := quote(strings.TrimSpace(decode(head[i])))
	if len(written) == 1 {
		return fmt.Errorf("the file has no rows of numbers, only line %d: %s", i+1, line)
	}
	return fmt.Errorf("the first %d lines have no column of numbers; line %d is %s. Write numbers without units, between commas, semicolons, tabs or spaces, or leave out -all-columns=false", len(head), i+1, line)
}
