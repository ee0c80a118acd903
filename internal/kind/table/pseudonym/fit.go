package pseudonym

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	digits = "0123456789"
	vowels = "aeiouаеиоуαεηιου"
	// common is how many values must share a word or a letter for a form to show it.
	common = 5
	// leastRoom keeps a large sample in the form, and makes it rare for two small ones to share a value.
	leastRoom = 200_000
)

var (
	token  = regexp.MustCompile(`(?s)[\pL\pM\pN]+|.`)
	word   = regexp.MustCompile(`[\pL\pM\pN]+`)
	domain = regexp.MustCompile(`@\S+\.\S+$`)
)

// Fit returns the commonest form among some distinct values, of which there must be one.
func Fit(values []string) *Form {
	const studied = 2000
	var some []string
	for i := 0; i < len(values); i += 1 + len(values)/studied {
		some = append(some, domain.ReplaceAllString(values[i], "@"))
	}
	f, letters := &Form{}, commonLetters(some)
	var split [][]string
	for _, value := range commonest(some, func(v string) string { return word.ReplaceAllString(v, "x") }) {
		split = append(split, token.FindAllString(value, -1))
	}
	for k := range split[0] {
		var tokens []string
		for _, parts := range split {
			tokens = append(tokens, parts[k])
		}
		f.Alphabets = append(f.Alphabets, alphabets(tokens, letters)...)
	}
	if len(f.Alphabets) > 0 && f.Alphabets[len(f.Alphabets)-1] == "@" {
		// No one gets mail there.
		f.Alphabets = append(f.Alphabets, strings.Split("example.com", "")...)
	}
	for f.avoid(values); f.Room() < leastRoom; f.avoid(values) {
		f.widen()
	}
	return f
}

// commonest returns the largest group of texts with the same trait.
func commonest[T cmp.Ordered](texts []string, trait func(string) T) (largest []string) {
	groups := map[T][]string{}
	for _, text := range texts {
		groups[trait(text)] = append(groups[trait(text)], text)
	}
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		if len(groups[key]) > len(largest) {
			largest = groups[key]
		}
	}
	return largest
}

// commonLetters returns the letters, in lower case, that several of the values have. That keeps their script.
func commonLetters(values []string) string {
	const fewest, most = 6, 200
	counts := map[rune]int{}
	for _, value := range values {
		for _, r := range slices.Compact(slices.Sorted(slices.Values([]rune(strings.ToLower(value))))) {
			counts[r]++
		}
	}
	maps.DeleteFunc(counts, func(r rune, n int) bool { return n < common || !unicode.IsLetter(r) })
	if len(counts) < fewest {
		return "abcdefghiklmnoprstuvz"
	}
	return string(slices.Sorted(maps.Keys(counts))[:min(len(counts), most)])
}

// alphabets returns the places of one word, number or mark, from its spelling in each value.
func alphabets(tokens []string, letters string) (places []string) {
	same := commonest(tokens, func(t string) string { return t })
	if !word.MatchString(same[0]) || len(same) >= common && 2*len(same) > len(tokens) {
		return strings.Split(same[0], "")
	}
	all := strings.ToLower(strings.Join(tokens, ""))
	isWord, isHex := !strings.ContainsAny(all, digits), strings.Trim(all, digits+"abcdef") == ""
	tokens = commonest(tokens, func(t string) int { return len([]rune(t)) })
	for at := range len([]rune(tokens[0])) {
		var seen []string
		for _, t := range tokens {
			seen = append(seen, string([]rune(t)[at]))
		}
		all, alphabet := strings.Join(seen, ""), letters
		switch {
		case isWord:
			// Consonants and vowels take turns, so that a name can be read.
			alphabet = cmp.Or(keep(letters, func(r rune) bool { return strings.ContainsRune(vowels, r) == (at%2 == 1) }), letters)
		case len(seen) >= common && strings.Count(all, seen[0]) == len(seen):
			alphabet = seen[0]
		case strings.Trim(all, digits) == "" && at == 0 && len(seen) >= 4*common:
			alphabet = cmp.Or(keep(digits, func(r rune) bool { return strings.ContainsRune(all, r) }), digits)
		case strings.Trim(all, digits) == "" && at == 0 && !strings.Contains(all, "0"):
			alphabet = digits[1:]
		case strings.Trim(all, digits) == "":
			alphabet = digits
		case isHex:
			alphabet = digits + "abcdef"
		case strings.ContainsAny(all, digits):
			alphabet = digits + letters
		}
		if len(keep(all, unicode.IsUpper)) > len(keep(all, unicode.IsLower)) {
			alphabet = strings.ToUpper(alphabet)
		}
		// Two letters may have one capital.
		places = append(places, string(slices.Compact(slices.Sorted(slices.Values([]rune(alphabet))))))
	}
	return places
}

func keep(text string, wanted func(rune) bool) string {
	return string(slices.DeleteFunc([]rune(text), func(r rune) bool { return !wanted(r) }))
}

// widen frees the last fixed digit but a leading one, or else adds a place to the last word or number.
func (f *Form) widen() {
	last := -1
	for at, alphabet := range f.Alphabets {
		if len([]rune(alphabet)) > 1 {
			last = at
		}
	}
	for at, alphabet := range slices.Backward(f.Alphabets) {
		if at > 0 && len(alphabet) == 1 && strings.Contains(digits, alphabet) {
			f.Alphabets[at] = digits
			return
		}
	}
	added := digits
	if last > 0 && f.Alphabets[last] != digits && len([]rune(f.Alphabets[last-1])) > 1 {
		if added = f.Alphabets[last-1]; f.Alphabets[last] != strings.ToUpper(f.Alphabets[last]) {
			added = strings.ToLower(added)
		}
	}
	f.Alphabets = slices.Insert(f.Alphabets, last+1, added)
}
